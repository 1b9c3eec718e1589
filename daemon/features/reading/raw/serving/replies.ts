import { hash } from 'node:crypto';
import type { HttpReply, HttpRequest } from '../../../../base/http/exchange.ts';

type Headers = Record<string, string>;

/** RFC 6266: an ASCII approximation for old clients, then the name itself. Slashes are replaced in both. */
export function disposition(kind: 'inline' | 'attachment', fileName: string): Headers {
  const name = fileName.replace(/[\p{Cc}\p{Cs}\p{Bidi_Control}/\\]/gu, '_').slice(-255);
  const likeness = name.replace(/[^\x20-\x7e]|["%;]/gu, '_');
  const encoded = Buffer.from(name).toString('hex').toUpperCase().replace(/../g, '%$&');
  const exact = likeness === name ? '' : `; filename*=UTF-8''${encoded}`;
  return { 'content-disposition': `${kind}; filename="${likeness}"${exact}` };
}

/** `facts` are all that the body depends on. */
export const etagOf = (...facts: unknown[]): string =>
  `"${hash('sha256', JSON.stringify(facts), 'base64url').slice(0, 32)}"`;

/** For a body whose bytes may differ between versions of the programs that make it. */
export const weakEtagOf = (...facts: unknown[]): string => `W/${etagOf(...facts)}`;

/** Answers 304, without calling `make`, if the client has this version. */
export async function unlessCached(
  { headers }: HttpRequest,
  etag: string,
  make: () => HttpReply | Promise<HttpReply>,
): Promise<HttpReply> {
  const cached = headers.get('if-none-match') ?? '';
  const isCached = cached === '*' || cached.includes(etag.replace(/^W\//, ''));
  const reply: HttpReply = isCached ? { status: 304 } : await make();
  return { ...reply, headers: { ...reply.headers, etag } };
}

/** What HEAD gets in place of a stream. The engines drop it; with no byte at all they would claim a length of 0. */
async function* placeholder(): AsyncGenerator<Buffer> {
  yield Buffer.of(0);
}

/** Waits for the first chunk, so that work which fails at once gets an error status. HEAD starts no work. */
export async function streamReply(
  { method }: HttpRequest,
  headers: Headers,
  open: () => AsyncIterable<Buffer>,
  length?: number,
): Promise<HttpReply> {
  if (method === 'HEAD') return { status: 200, headers, length, body: placeholder() };
  const chunks = open()[Symbol.asyncIterator]();
  const first = await chunks.next();
  async function* body(): AsyncGenerator<Buffer> {
    try {
      for (let next = first; !next.done; next = await chunks.next()) yield next.value;
    } finally {
      await chunks.return?.();
    }
  }
  return { status: 200, headers, length, body: body() };
}

/** The first `length` bytes, or all if there are fewer. Stops the work behind the rest. */
export async function readStart(chunks: AsyncIterable<Buffer>, length: number): Promise<Buffer> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    parts.push(chunk);
    size += chunk.length;
    if (size >= length) break;
  }
  return Buffer.concat(parts, Math.min(size, length));
}
