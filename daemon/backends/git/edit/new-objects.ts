import { createHash } from 'node:crypto';
import { promisify } from 'node:util';
import { deflate } from 'node:zlib';

const TYPE_NUMBERS = { commit: 1, tree: 2, blob: 3, tag: 4 };
type ObjectType = keyof typeof TYPE_NUMBERS;

/** Objects that exist only in memory, until they are pushed. */
export class NewObjects {
  readonly idBytes: number;
  readonly #format: string;
  readonly #objects: { type: ObjectType; content: Buffer }[] = [];

  /** `format` is `sha1` or `sha256`. */
  constructor(format: string) {
    this.#format = format;
    this.idBytes = createHash(format).digest().length;
  }

  /** Returns its id. */
  add(type: ObjectType, content: Buffer): string {
    this.#objects.push({ type, content });
    return createHash(this.#format).update(`${type} ${content.length}\0`).update(content).digest('hex');
  }

  /** Without deltas; see gitformat-pack(5). */
  async toPack(): Promise<Buffer> {
    const header = Buffer.from('PACK\0\0\0\x02\0\0\0\0');
    header.writeUInt32BE(this.#objects.length, 8);
    const parts: Buffer[] = [header];
    for (const { type, content } of this.#objects)
      parts.push(entryHeader(type, content.length), await promisify(deflate)(content));
    const checksum = createHash(this.#format);
    for (const part of parts) checksum.update(part);
    return Buffer.concat([...parts, checksum.digest()]);
  }
}

/** Three bits of type and the size's lowest four, then seven more a byte. A top bit says that a byte follows. */
function entryHeader(type: ObjectType, size: number): Buffer {
  const bytes = [(TYPE_NUMBERS[type] << 4) | (size & 0xf)];
  for (let rest = size >>> 4; rest > 0; rest >>>= 7) bytes.push(rest & 0x7f);
  return Buffer.from(bytes.map((byte, index) => (index < bytes.length - 1 ? byte | 0x80 : byte)));
}
