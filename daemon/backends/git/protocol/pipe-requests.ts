// Over HTTP a request ends with its body. On a pipe, only its content tells where it ends.
import { createHash } from 'node:crypto';
import { AppError } from '../../../../schemas/errors.ts';
import type { ObjectFormat } from '../../../../schemas/history.ts';
import type { ByteReader } from '../../../base/system/byte-reader.ts';

import { FLUSH, lineSpan } from './pkt-line.ts';

/** With its four digits. */
async function takeLine(input: ByteReader): Promise<Buffer> {
  const digits = await input.peek(4);
  const span = digits.length < 4 ? 4 : lineSpan(digits);
  const line = await input.take(span);
  if (line.length < span) throw new AppError('corrupt_input', 'the request is cut short');
  return line;
}

/** The lines up to the next flush, and that flush. */
export async function* section(input: ByteReader): AsyncGenerator<Buffer> {
  for (;;) {
    const line = await takeLine(input);
    yield line;
    if (line.equals(FLUSH)) return;
  }
}

/** False if the client leaves, or sends a lone flush, in place of a request. */
export async function hasRequest(input: ByteReader): Promise<boolean> {
  const digits = await input.peek(4);
  return digits.length > 0 && !digits.equals(FLUSH);
}

/** A shallow clone lists its borders even if it has nothing to push. One of them is kept, to mark it as shallow. */
export async function hasPush(input: ByteReader): Promise<boolean> {
  let border: Buffer | undefined;
  while (await hasRequest(input)) {
    const line = await takeLine(input);
    if (line.toString('latin1', 4, 12) !== 'shallow ') {
      input.unread(line);
      if (border) input.unread(border);
      return true;
    }
    border = line;
  }
  return false;
}

/** Ends once the bytes so far end in their own checksum, as only a whole pack does. */
export async function* untilChecksum(input: ByteReader, format: ObjectFormat): AsyncGenerator<Buffer> {
  const hash = createHash(format);
  const { length } = hash.copy().digest();
  let tail: Buffer = Buffer.alloc(0);
  for await (const chunk of input) {
    yield chunk;
    const bytes = Buffer.concat([tail, chunk]);
    hash.update(bytes.subarray(0, -length));
    tail = bytes.subarray(-length);
    if (hash.copy().digest().equals(tail)) return;
  }
}

/** The commands, the options and the pack; see gitprotocol-pack(5). */
export async function* pushRequest(input: ByteReader, format: ObjectFormat): AsyncGenerator<Buffer> {
  let capabilities: string[] = [];
  let hasPack = false;
  for await (const line of section(input)) {
    const [command = '', listed] = line.toString('latin1', 4).split('\0');
    if (listed !== undefined) capabilities = listed.trim().split(' ');
    hasPack ||= /^[0-9a-f]+ 0*[1-9a-f]/.test(command);
    yield line;
  }
  if (capabilities.includes('push-options')) yield* section(input);
  if (!hasPack) return;
  // git closes its side after the pack, which spares us a second hash of it. Libraries wait for the reply.
  yield* capabilities.some((name) => /^agent=git\/\d/.test(name)) ? input : untilChecksum(input, format);
}
