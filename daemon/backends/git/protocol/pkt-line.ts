import { AppError } from '../../../../schemas/errors.ts';
import type { ByteReader } from '../../../base/system/byte-reader.ts';

// See gitprotocol-common(5): four hex digits give a line's length, themselves included. `0000` is a flush.

export const FLUSH = Buffer.from('0000');
const LONGEST_LINE = 65520;

export const Band = { data: 1, progress: 2, fatal: 3 } as const;

/** Text is a character for each byte. */
export function pktLine(payload: string | Buffer): Buffer {
  const bytes = typeof payload === 'string' ? Buffer.from(payload, 'latin1') : payload;
  const kept = bytes.subarray(0, LONGEST_LINE - 4);
  return Buffer.concat([Buffer.from((kept.length + 4).toString(16).padStart(4, '0')), kept]);
}

/** Several lines, each with a newline added. Far cheaper than a buffer for each. */
export function pktLines(lines: string[]): Buffer {
  const framed = lines.map((line) => {
    const kept = `${line}\n`.slice(0, LONGEST_LINE - 4);
    return (kept.length + 4).toString(16).padStart(4, '0') + kept;
  });
  return Buffer.from(framed.join(''), 'latin1');
}

export function errorLine(message: string): Buffer {
  return pktLine(Buffer.from(`ERR ${message}\n`));
}

/** Wraps bytes of any length for a side band. Without bytes, it is a keep-alive. */
export function sideBand(band: number, bytes: Buffer): Buffer {
  const lines: Buffer[] = [];
  const room = LONGEST_LINE - 5;
  for (let start = 0; start === 0 || start < bytes.length; start += room) {
    lines.push(pktLine(Buffer.concat([Buffer.of(band), bytes.subarray(start, start + room)])));
  }
  return Buffer.concat(lines);
}

/** The bytes that a line takes up, from its four digits. Lengths 0 to 2 are markers without a payload. */
export function lineSpan(digits: Buffer): number {
  const text = digits.toString('latin1');
  const length = /^[0-9a-f]{4}$/i.test(text) ? parseInt(text, 16) : NaN;
  if (length <= 2) return 4;
  if (length >= 4 && length <= LONGEST_LINE) return length;
  throw new AppError('corrupt_input', `bad line length ${JSON.stringify(text)} in the request`);
}

/** Yields each line up to the next flush, without its newline and with a character for each byte. */
export async function* readSection(reader: ByteReader): AsyncGenerator<string> {
  const cutShort = (): AppError => new AppError('corrupt_input', 'the request is cut short');
  for (;;) {
    const digits = await reader.take(4);
    if (digits.length < 4) throw cutShort();
    if (digits.equals(FLUSH)) return;
    const length = lineSpan(digits) - 4;
    const payload = await reader.take(length);
    if (payload.length < length) throw cutShort();
    yield payload.toString('latin1', 0, payload.at(-1) === 0x0a ? length - 1 : length);
  }
}
