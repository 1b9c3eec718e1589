// Writes objects and packs from gitformat-pack(5) alone: it shares no code with the indexer that it tests.
import { createHash } from 'node:crypto';
import { deflateSync, type ZlibOptions } from 'node:zlib';

export type Format = 'sha1' | 'sha256';
export type TypeName = 'commit' | 'tree' | 'blob' | 'tag';
export interface GitObject {
  type: TypeName;
  content: Buffer;
  id: string;
}
export type TreeEntry = [mode: string, name: string | Buffer, id: string];

export const person = 'Tester <tester@example.com> 1700000000 +0000';
const kinds = { commit: 1, tree: 2, blob: 3, tag: 4 };

export function objectsIn(format: Format) {
  function object(type: TypeName, text: string | Buffer): GitObject {
    const content = Buffer.from(text);
    const id = createHash(format).update(`${type} ${content.length}\0`).update(content).digest('hex');
    return { type, content, id };
  }
  const treeEntry = ([mode, name, id]: TreeEntry) =>
    Buffer.concat([Buffer.from(`${mode} `), Buffer.from(name), Buffer.from(`00${id}`, 'hex')]);
  return {
    object,
    blob: (content: string | Buffer) => object('blob', content),
    tree: (entries: TreeEntry[]) => object('tree', Buffer.concat(entries.map(treeEntry))),
    commit: (tree: { id: string }, parents: { id: string }[] = [], message = 'change') => {
      const links = [`tree ${tree.id}\n`, ...parents.map(({ id }) => `parent ${id}\n`)].join('');
      return object('commit', `${links}author ${person}\ncommitter ${person}\n\n${message}\n`);
    },
    tag: ({ id, type }: { id: string; type: string }, name = 'v1') =>
      object('tag', `object ${id}\ntype ${type}\ntag ${name}\ntagger ${person}\n\nrelease\n`),
  };
}

export interface Entry {
  /** 1 to 4 for a whole object, 6 or 7 for a delta. */
  kind: number;
  data: Buffer;
  /** The place in the pack of an offset delta's base, or the id of a ref delta's. */
  base?: number | string;
  zlib?: ZlibOptions;
  /** These three replace the truth. */
  size?: number;
  distance?: number;
  stream?: Buffer;
}

export const whole = ({ type, content }: GitObject): Entry => ({ kind: kinds[type], data: content });
export const ofsDelta = (base: number, data: Buffer): Entry => ({ kind: 6, base, data });
export const refDelta = ({ id }: { id: string }, data: Buffer): Entry => ({ kind: 7, base: id, data });

function varint(value: number) {
  const bytes = [value % 128];
  for (let rest = Math.floor(value / 128); rest > 0; rest = Math.floor(rest / 128)) {
    bytes[bytes.length - 1] |= 0x80;
    bytes.push(rest % 128);
  }
  return bytes;
}

function distanceBytes(distance: number) {
  const bytes = [distance % 128];
  for (let rest = Math.floor(distance / 128); rest > 0; rest = Math.floor(rest / 128)) {
    rest--;
    bytes.unshift(0x80 | (rest % 128));
  }
  return bytes;
}

export function entryBytes(entry: Entry, distance = 0) {
  const { kind, data, base, size = data.length } = entry;
  const header = [(kind << 4) | (size % 16) | (size > 15 ? 0x80 : 0)];
  if (size > 15) header.push(...varint(Math.floor(size / 16)));
  if (kind === 6) header.push(...distanceBytes(entry.distance ?? distance));
  if (kind === 7) header.push(...Buffer.from(String(base), 'hex'));
  return Buffer.concat([Buffer.from(header), entry.stream ?? deflateSync(data, entry.zlib)]);
}

export const withChecksum = (format: Format, body: Buffer) =>
  Buffer.concat([body, createHash(format).update(body).digest()]);

export function packHeader(count: number, version = 2) {
  const header = Buffer.from('PACK........');
  header.writeUInt32BE(version, 4);
  header.writeUInt32BE(count, 8);
  return header;
}

export function writePack(format: Format, entries: Entry[], { version = 2, count = entries.length } = {}) {
  const parts = [packHeader(count, version)];
  const offsets = [12];
  for (const [place, entry] of entries.entries()) {
    const bytes = entryBytes(entry, entry.kind === 6 ? offsets[place] - offsets[Number(entry.base)] : 0);
    parts.push(bytes);
    offsets.push(offsets[place] + bytes.length);
  }
  return withChecksum(format, Buffer.concat(parts));
}

/** A copy instruction. Bytes that are zero are left out, unless it is `padded`. */
export function copy(from: number, length: number, padded = false) {
  const fields = Buffer.alloc(7);
  fields.writeUInt32LE(from);
  fields.writeUIntLE(length === 0x10000 ? 0 : length, 4, 3);
  const bytes = [0x80];
  for (const [bit, byte] of fields.entries()) {
    if (byte === 0 && !padded) continue;
    bytes[0] |= 1 << bit;
    bytes.push(byte);
  }
  return Buffer.from(bytes);
}

export function insert(text: string | Buffer) {
  const bytes = Buffer.from(text);
  const parts: Buffer[] = [];
  for (let at = 0; at < bytes.length; at += 127) {
    const part = bytes.subarray(at, at + 127);
    parts.push(Buffer.of(part.length), part);
  }
  return Buffer.concat(parts);
}

export const delta = (baseSize: number, resultSize: number, instructions: Buffer[]) =>
  Buffer.concat([Buffer.from([...varint(baseSize), ...varint(resultSize)]), ...instructions]);

/** A delta that makes `result` from `base`. No copy is longer than `longestCopy` says. */
export function diff(base: GitObject, result: GitObject, longestCopy = () => 0x10000) {
  const [source, target] = [base.content, result.content];
  const places = new Map<number, number>();
  for (let at = 0; at + 4 <= source.length; at += 1 + (source.length >> 12)) {
    if (!places.has(source.readInt32LE(at))) places.set(source.readInt32LE(at), at);
  }
  const instructions: Buffer[] = [];
  let done = 0;
  for (let at = 0, next = 0; at + 4 <= target.length;) {
    const word = target.readInt32LE(at);
    const from = next + 4 <= source.length && source.readInt32LE(next) === word ? next : places.get(word);
    if (from === undefined) {
      at++;
      continue;
    }
    const longest = Math.min(longestCopy(), target.length - at);
    let length = 1;
    while (length < longest && source[from + length] === target[at + length]) length++;
    if (done < at) instructions.push(insert(target.subarray(done, at)));
    instructions.push(copy(from, length, length % 7 === 0));
    done = at += length;
    next = from + length;
  }
  return delta(source.length, target.length, [...instructions, insert(target.subarray(done))]);
}
