// A Git LFS pointer is a few lines of `key value`: the version, any extensions, the object's hash and its size.

/** git-lfs takes no larger file for a pointer, and none can be smaller. */
export const POINTER_BYTES = { least: 110, most: 1023 };

/** The two other addresses are those of versions before 1.0, which git-lfs still reads. */
const POINTER =
  /^version (?:https:\/\/(?:git-lfs|hawser)\.github\.com\/spec\/v1|http:\/\/git-media\.io\/v\/2)\r?\n((?:ext-.*\r?\n)*)oid sha256:([\da-f]{64})\r?\nsize (\d{1,15})\s*$/;

export interface LfsPointer {
  digest: string;
  size: number;
  /** An extension has changed the content, so the object is not the file itself. */
  hasExtensions: boolean;
}

/** `text` is the whole file. An empty file has no object. */
export function parsePointer(text: string): LfsPointer | undefined {
  const [, extensions, digest, size] = (text.length <= POINTER_BYTES.most && POINTER.exec(text)) || [];
  return digest && Number(size) > 0
    ? { digest, size: Number(size), hasExtensions: extensions !== '' }
    : undefined;
}
