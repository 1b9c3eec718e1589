import { createReadStream } from 'node:fs';
import { MiB } from '../../../schemas/units.ts';
import { type HttpReply, type HttpRequest, textReply } from './exchange.ts';

/** The first and last byte that a `Range` header asks for (RFC 9110, 14.1). Undefined stands for all. */
export function rangeOf(header: string | undefined, size: number): [number, number] | 'beyond' | undefined {
  const [, from, to] = /^bytes=(\d*)-(\d*)$/.exec(header ?? '') ?? [];
  if ((!from && !to) || (from && to && Number(to) < Number(from))) return undefined;
  const first = from ? Number(from) : Math.max(size - Number(to), 0);
  return first >= size ? 'beyond' : [first, from && to ? Math.min(Number(to), size - 1) : size - 1];
}

/** For a file that never changes. */
export function fileReply({ method, headers }: HttpRequest, path: string, size: number): HttpReply {
  const range = rangeOf(headers.get('range'), size);
  if (range === 'beyond')
    return textReply(416, 'the range starts beyond the end', { 'content-range': `bytes */${size}` });
  const [start, end] = range ?? [0, size - 1];
  async function* bytes(): AsyncGenerator<Buffer> {
    yield* createReadStream(path, { start, end: method === 'HEAD' ? start : end, highWaterMark: MiB / 4 });
  }
  return {
    status: range ? 206 : 200,
    headers: {
      'content-type': 'application/octet-stream',
      'cache-control': 'private, no-store',
      'accept-ranges': 'bytes',
      ...(range && { 'content-range': `bytes ${start}-${end}/${size}` }),
    },
    length: end - start + 1,
    body: size === 0 ? '' : bytes(),
  };
}
