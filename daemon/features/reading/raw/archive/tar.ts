import type { Bytes } from '../../../../vcs/contract/history.ts';
import { type Member, modes } from './members.ts';

const BLOCK = 512;
const NAME_FIELD = 100;
const MOST_IN_OCTAL = 8 ** 11 - 1;
const typeFlags = { file: '0', executable: '0', link: '2', folder: '5' };

const padding = (size: number): Buffer => Buffer.alloc((BLOCK - (size % BLOCK)) % BLOCK);

/**
 * GNU's header, which unlike POSIX's takes names as plain bytes. Numbers are octal digits, closed by a NUL.
 *
 *   offset  size  field           offset  size  field
 *        0   100  name               136    12  time, in Unix seconds
 *      100     8  mode               148     8  sum of the header's bytes, with spaces here
 *      108    16  user and group     156     1  type
 *      124    12  size               157   100  a link's target
 *                                    257     8  "ustar  "
 *
 * A size from 8 GiB is the byte 0x80, then big-endian binary.
 */
function header(name: Bytes, type: string, mode: number, size: number, time: number, target = ''): Buffer {
  const block = Buffer.alloc(BLOCK);
  const octal = (value: number, at: number, digits: number): void =>
    void block.write(value.toString(8).padStart(digits, '0'), at);
  block.write(name, 0, NAME_FIELD, 'latin1');
  octal(mode & 0o777, 100, 7);
  octal(0, 108, 7);
  octal(0, 116, 7);
  if (size <= MOST_IN_OCTAL) octal(size, 124, 11);
  else block.fill(0x80, 124, 125).writeBigUInt64BE(BigInt(size), 128);
  octal(Math.min(time, MOST_IN_OCTAL), 136, 11);
  block.write(type, 156);
  block.write(target, 157, NAME_FIELD, 'latin1');
  block.write('ustar  ', 257);
  const sum = block.fill(' ', 148, 156).reduce((total, byte) => total + byte, 0);
  octal(sum, 148, 6);
  return block.fill(0, 154, 155);
}

/** A long name (`L`) or target (`K`) is the content of an entry before its own. */
function overflow(type: 'L' | 'K', text: Bytes): Buffer[] {
  if (text.length <= NAME_FIELD) return [];
  const content = Buffer.from(`${text}\0`, 'latin1');
  return [header('././@LongLink', type, 0, content.length, 0), content, padding(content.length)];
}

/** `time` is in Unix seconds, and not negative. */
export async function* writeTar(members: AsyncIterable<Member>, time: number): AsyncGenerator<Buffer> {
  for await (const { path, kind, size, content } of members) {
    const target = kind === 'link' ? (content as Buffer).toString('latin1') : '';
    const own = header(path, typeFlags[kind], modes[kind], target ? 0 : size, time, target);
    yield* [...overflow('K', target), ...overflow('L', path), own];
    if (target) continue;
    yield* Buffer.isBuffer(content) ? [content] : content;
    yield padding(size);
  }
  yield Buffer.alloc(2 * BLOCK);
}
