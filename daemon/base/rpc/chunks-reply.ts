import { type HttpReply, jsonTextReply } from '../http/exchange.ts';
import { giveWay, isSliceOver } from '../system/pace.ts';

const SENT_AT_ONCE = 1024 * 1024;

export const lengthOf = (chunks: Buffer[]): number => chunks.reduce((sum, { length }) => sum + length, 0);

async function* oneByOne(chunks: Buffer[]): AsyncGenerator<Buffer> {
  for (let chunk = chunks.shift(); chunk; chunk = chunks.shift()) {
    yield chunk;
    if (isSliceOver()) await giveWay();
  }
}

/** Sends JSON that is in chunks. A long reply is not copied into one buffer, and is freed as it goes out. */
export function chunksReply(chunks: Buffer[]): HttpReply {
  const [reply, length] = [jsonTextReply(200, ''), lengthOf(chunks)];
  return length <= SENT_AT_ONCE
    ? { ...reply, body: Buffer.concat(chunks) }
    : { ...reply, body: oneByOne(chunks), length };
}
