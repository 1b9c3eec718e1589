import { createHash } from 'node:crypto';
import type { Commit } from './source-history.ts';

const nullNode: Buffer = Buffer.alloc(20);
const endOfGroup = Buffer.alloc(4);

interface Revision {
  node: Buffer;
  parent: Buffer;
  text: Buffer;
  /** Position of the changeset that introduced it. */
  changeset: number;
}

/** Appends to a linear revlog. A node hashes both parents, the smaller first, and then the text. */
function append(revlog: Revision[], text: Buffer, changeset: number): string {
  const parent = revlog.at(-1)?.node ?? nullNode;
  const node = createHash('sha1').update(nullNode).update(parent).update(text).digest();
  revlog.push({ node, parent, text, changeset });
  return node.toString('hex');
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

/** A chunk's length counts its own four bytes. */
function chunk(...fields: Buffer[]): Buffer {
  return Buffer.concat([uint32(fields.reduce((sum, field) => sum + field.length, 4)), ...fields]);
}

/**
 * Each revision is: node, two parents, changeset node, then a delta against the previous revision
 * (start, end, length, data). Ours replace the whole text.
 */
function* group(revlog: Revision[], changelog: Revision[]): Generator<Buffer> {
  let previousLength = 0;
  for (const { node, parent, text, changeset } of revlog) {
    const delta = [uint32(0), uint32(previousLength), uint32(text.length), text];
    yield chunk(node, parent, nullNode, changelog[changeset]!.node, ...delta);
    previousLength = text.length;
  }
  yield endOfGroup;
}

/**
 * Encodes commits as an uncompressed version 1 bundle (`hg help internals.changegroups`).
 * Running `hg commit` for each would take a quarter of an hour.
 */
export function* hgBundle(commits: Commit[]): Generator<Buffer> {
  const changelog: Revision[] = [];
  const manifests: Revision[] = [];
  const filelogs = new Map<string, Revision[]>();
  const manifestLines = new Map<string, string>();

  for (const [changeset, { author, time, message, files }] of commits.entries()) {
    for (const [path, content] of files) {
      const filelog = filelogs.get(path) ?? [];
      filelogs.set(path, filelog);
      manifestLines.set(path, `${path}\0${append(filelog, content, changeset)}\n`);
    }
    const manifest = append(manifests, Buffer.from([...manifestLines.values()].sort().join('')), changeset);
    const entry = [manifest, author, `${time} 0`, ...[...files.keys()].sort(), '', message];
    append(changelog, Buffer.from(entry.join('\n')), changeset);
  }

  yield Buffer.from('HG10UN');
  yield* group(changelog, changelog);
  yield* group(manifests, changelog);
  for (const [path, filelog] of filelogs) {
    yield chunk(Buffer.from(path));
    yield* group(filelog, changelog);
  }
  yield endOfGroup;
}
