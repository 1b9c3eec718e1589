import { isUtf8 } from 'node:buffer';
import { promisify } from 'node:util';
import { crc32, deflateRaw } from 'node:zlib';
import { deflate } from './deflate.ts';
import { type Member, modes } from './members.ts';

// The layouts are those of PKWARE's APPNOTE.TXT, sections 4.3 and 4.5.3.
const signatures = {
  local: 0x04034b50,
  descriptor: 0x08074b50,
  central: 0x02014b50,
  end64: 0x06064b50,
  locator64: 0x07064b50,
  end: 0x06054b50,
};
const flags = { sizesFollow: 1 << 3, utf8: 1 << 11 };
const methods = { stored: 0, deflated: 8 };
const versions = { plain: 20, zip64: 45, madeOnUnix: (3 << 8) | 45 };
/** A full field means that the value is in a zip64 record. */
const [FULL_16, FULL_32] = [0xffff, 0xffffffff];
/** Leaves room for content that grows when it is deflated. */
const WIDE_FROM = 0xf0000000;
const RECORDS_AT_ONCE = 1000;

const deflateWhole = promisify(deflateRaw);

/** Little-endian integers; each digit of `widths` is the size of one, in bytes. */
function pack(widths: string, ...values: number[]): Buffer {
  const sizes = Array.from(widths, Number);
  const bytes = Buffer.allocUnsafe(sizes.reduce((sum, size) => sum + size));
  let at = 0;
  for (const [index, size] of sizes.entries()) {
    const value = values[index]!;
    at = size === 8 ? bytes.writeBigUInt64LE(BigInt(value), at) : bytes.writeUIntLE(value, at, size);
  }
  return bytes;
}

interface Stamp {
  /** MS-DOS's time and date. */
  dos: number;
  /** The extra field with the Unix time. */
  extra: Buffer;
}

function stampOf(time: number): Stamp {
  const seconds = Math.min(time, 2 ** 31 - 1);
  const at = new Date(Math.max(seconds * 1000, Date.UTC(1980, 0)));
  const day = ((at.getUTCFullYear() - 1980) << 9) | ((at.getUTCMonth() + 1) << 5) | at.getUTCDate();
  const clock = (at.getUTCHours() << 11) | (at.getUTCMinutes() << 5) | (at.getUTCSeconds() >> 1);
  return { dos: day * 0x10000 + clock, extra: pack('2214', 0x5455, 5, 1, seconds) };
}

interface Entry {
  name: Buffer;
  mode: number;
  flags: number;
  method: number;
  crc: number;
  size: number;
  packedSize: number;
  offset: number;
}

/** The fields that both headers share, from the version needed to the length of the extra fields. */
function sharedFields(entry: Entry, { dos }: Stamp, isWide: boolean, extra: Buffer): Buffer {
  const { name, method, crc, size, packedSize } = entry;
  const sizes = isWide ? [FULL_32, FULL_32] : [packedSize, size];
  const version = isWide ? versions.zip64 : versions.plain;
  return pack('222444422', version, entry.flags, method, dos, crc, ...sizes, name.length, extra.length);
}

function localHeader(entry: Entry, stamp: Stamp, isWide: boolean): Buffer[] {
  const extra = isWide ? Buffer.concat([pack('2288', 1, 16, 0, 0), stamp.extra]) : stamp.extra;
  return [pack('4', signatures.local), sharedFields(entry, stamp, isWide, extra), entry.name, extra];
}

function centralHeader(entry: Entry, stamp: Stamp): Buffer {
  const { name, mode, size, packedSize, offset } = entry;
  const isWide = size >= WIDE_FROM || offset >= FULL_32;
  const extra = Buffer.concat([
    ...(isWide ? [pack('22888', 1, 24, size, packedSize, offset)] : []),
    stamp.extra,
  ]);
  return Buffer.concat([
    pack('42', signatures.central, versions.madeOnUnix),
    sharedFields(entry, stamp, isWide, extra),
    pack('22244', 0, 0, 0, mode * 0x10000, isWide ? FULL_32 : offset),
    name,
    extra,
  ]);
}

function ending(count: number, start: number, end: number): Buffer[] {
  const size = end - start;
  const [few, near] = [Math.min(count, FULL_16), Math.min(start, FULL_32)];
  const last = pack('42222442', signatures.end, 0, 0, few, few, Math.min(size, FULL_32), near, 0);
  if (count < FULL_16 && end < FULL_32) return [last];
  const made = [versions.madeOnUnix, versions.zip64];
  return [
    pack('4822448888', signatures.end64, 44, ...made, 0, 0, count, count, size, start),
    pack('4484', signatures.locator64, 0, end, 1),
    last,
  ];
}

/** Fills in `entry` as it goes. */
async function* writeEntry(entry: Entry, stamp: Stamp, { content, size }: Member): AsyncGenerator<Buffer> {
  if (Buffer.isBuffer(content)) {
    // Some programs read a link's target without inflating it.
    const deflated = size === 0 || entry.mode === modes.link ? content : await deflateWhole(content);
    const data = deflated.length < size ? deflated : content;
    if (data === content) entry.method = methods.stored;
    Object.assign(entry, { crc: crc32(content), size, packedSize: data.length });
    yield Buffer.concat([...localHeader(entry, stamp, false), data]);
    return;
  }
  const isWide = size >= WIDE_FROM;
  entry.flags |= flags.sizesFollow;
  yield* localHeader(entry, stamp, isWide);
  async function* summed(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      if (chunk.length > 0) entry.crc = crc32(chunk, entry.crc);
      entry.size += chunk.length;
      yield chunk;
    }
  }
  for await (const chunk of deflate(summed(content))) {
    entry.packedSize += chunk.length;
    yield chunk;
  }
  yield pack(isWide ? '4488' : '4444', signatures.descriptor, entry.crc, entry.packedSize, entry.size);
}

/** Keeps only the central directory, about 60 bytes and the name for each file. `time` is in Unix seconds. */
export async function* writeZip(members: AsyncIterable<Member>, time: number): AsyncGenerator<Buffer> {
  const stamp = stampOf(time);
  const directory: string[] = [];
  let offset = 0;
  for await (const member of members) {
    const name = Buffer.from(member.path, 'latin1');
    const known = { name, mode: modes[member.kind], flags: isUtf8(name) ? flags.utf8 : 0, offset };
    const entry = { ...known, method: methods.deflated, crc: 0, size: 0, packedSize: 0 };
    for await (const chunk of writeEntry(entry, stamp, member)) {
      offset += chunk.length;
      yield chunk;
    }
    // A small Buffer would keep its whole pool alive.
    directory.push(centralHeader(entry, stamp).toString('latin1'));
  }
  const start = offset;
  for (let at = 0; at < directory.length; at += RECORDS_AT_ONCE) {
    const records = Buffer.from(directory.slice(at, at + RECORDS_AT_ONCE).join(''), 'latin1');
    offset += records.length;
    yield records;
  }
  yield* ending(directory.length, start, offset);
}
