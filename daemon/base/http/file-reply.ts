import { open } from 'node:fs/promises';
import { MiB } from '../../../schemas/units.ts';
import { type HttpReply, type HttpRequest, textReply } from './exchange.ts';

/** The first and last byte that a `Range` header asks for (RFC 9110, 14.1). Undefined stands for all. */
export function rangeOf(header: string | undefined, size: number): [number, number] | 'beyond' | undefined {
  const [, from, to] = /^bytes=(\d*)-(\d*)$/.exec(header ?? '') ?? [];
  if ((!from && !to) || (from && to && Number(to) < Number(from))) return undefined;
  const first = from ? Number(from) : Math.max(size - Number(to), 0);
  return first >= size ? 'beyond' : [first, from && to ? Math.min(Number(to), size - 1) : size - 1];
}

/** Through one buffer: new ones would outlive their sending, and cost a full collection every 64 MiB. */
async function* bytesOf(path: string, first: number, last: number): AsyncGenerator<Buffer> {
  const file = await open(path);
  try {
    const buffer = Buffer.allocUnsafeSlow(Math.min(MiB / 4, last + 1 - first));
    for (let position = first; position <= last;) {
      const { bytesRead } = await file.read(
        buffer,
        0,
        Math.min(buffer.length, last + 1 - position),
        position,
      );
      if (bytesRead === 0) return;
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

/** For a file that never changes. */
export function fileReply({ method, headers }: HttpRequest, path: string, size: number): HttpReply {
  const range = rangeOf(headers.get('range'), size);
  if (range === 'beyond')
    return textReply(416, 'the range starts beyond the end', { 'content-range': `bytes */${size}` });
  const [start, end] = range ?? [0, size - 1];
  return {
    status: range ? 206 : 200,
    headers: {
      'content-type': 'application/octet-stream',
      'cache-control': 'private, no-store',
      'accept-ranges': 'bytes',
      ...(range && { 'content-range': `bytes ${start}-${end}/${size}` }),
    },
    length: end - start + 1,
    body: size === 0 ? '' : bytesOf(path, start, method === 'HEAD' ? start : end),
  };
}
