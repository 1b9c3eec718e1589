import { buffer } from 'node:stream/consumers';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';

export interface TarEntry {
  /** Without a folder's last slash. */
  path: Bytes;
  isFile: boolean;
  isExecutable: boolean;
  size: number;
  /** Good until the next entry is asked for. */
  content: AsyncIterable<Buffer>;
}

const BLOCK = 512;

/** Each record is its own length in decimal, a space, `key=value` and a line feed. */
function parsePax(text: Bytes): Map<string, Bytes> {
  const values = new Map<string, Bytes>();
  for (let at = 0, length; (length = parseInt(text.slice(at, at + 20), 10)) > 0; at += length) {
    const [, key = '', value = ''] = /^\d+ ([^=]*)=(.*)\n$/s.exec(text.slice(at, at + length)) ?? [];
    values.set(key, value);
  }
  return values;
}

/**
 * Reads what `git archive` writes: ustar with pax headers. Numbers are octal.
 *
 *   offset  size  field
 *        0   100  name
 *      100     8  mode
 *      124    12  size
 *      156     1  type: 0 file, x values for the next entry, g values for all
 *      345   155  the folder that the name is in
 */
export async function* readTar(output: AsyncIterable<Buffer>): AsyncGenerator<TarEntry> {
  const chunks = output[Symbol.asyncIterator]();
  const reader = new ByteReader({ [Symbol.asyncIterator]: () => chunks });
  let left = 0;
  async function* content(): AsyncGenerator<Buffer> {
    while (left > 0) {
      const chunk = await reader.read();
      if (!chunk) throw new Error('the output of git archive is cut short');
      const part = chunk.subarray(0, left);
      if (part.length < chunk.length) reader.unread(chunk.subarray(left));
      left -= part.length;
      yield part;
    }
  }

  try {
    let pax = new Map<string, Bytes>();
    for (let header; (header = await reader.take(BLOCK)).some(Boolean);) {
      const field = (start: number, length: number): Bytes =>
        header.toString('latin1', start, start + length).split('\0', 1)[0]!;
      const type = field(156, 1);
      const size = (left = Number(pax.get('size') ?? parseInt(field(124, 12), 8)));
      if (type === 'x') pax = parsePax((await buffer(content())).toString('latin1'));
      else if (type !== 'g') {
        const path = pax.get('path') ?? [field(345, 155), field(0, 100)].filter(Boolean).join('/');
        const isExecutable = (parseInt(field(100, 8), 8) & 0o100) !== 0;
        pax = new Map();
        yield { path: path.replace(/\/$/, ''), isFile: type === '0', isExecutable, size, content: content() };
      }
      left += -size & (BLOCK - 1);
      for await (const _ of content());
    }
    // git's exit code comes with the end of its output.
    while (await reader.read());
  } finally {
    await chunks.return?.();
  }
}
