import { buffer } from 'node:stream/consumers';
import { AppError } from '../../../../schemas/errors.ts';
import type { HttpReply, HttpRequest } from '../../../base/http/exchange.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import type { Port } from './envelope.ts';

/** Sends a request to the leader. `length` is that of its body, if it is known. */
export type Forward = (port: Port, request: HttpRequest, length?: number) => Promise<HttpReply>;

/** Of the routes that only nodes reach. */
export const peerPath = (name: string): string => `/_admin/cluster/${name}`;

/** What a node says in its own name. */
export const peerRequest = (name: string, signal: AbortSignal): Omit<HttpRequest, 'body'> => ({
  method: 'POST',
  path: peerPath(name),
  query: '',
  headers: new Map(),
  peerAddress: '',
  signal,
});

export const bytesOf = async ({ body = '' }: HttpReply): Promise<Buffer> =>
  typeof body === 'string' || body instanceof Uint8Array ? Buffer.from(body) : buffer(body);

/** Posts JSON to the leader, with the caller and the path of `request`, and returns the JSON of the reply. */
export async function postJson(
  forward: Forward,
  port: Port,
  request: Omit<HttpRequest, 'body'>,
  value: unknown,
): Promise<unknown> {
  const bytes = Buffer.from(JSON.stringify(value));
  const headers = new Map([...request.headers, ['content-length', String(bytes.length)]]);
  for (const name of ['sec-websocket-key', 'transfer-encoding']) headers.delete(name);
  const reply = await forward(
    port,
    { ...request, method: 'POST', headers, body: new ByteReader([bytes]) },
    bytes.length,
  );
  const text = (await bytesOf(reply)).toString();
  if (reply.headers?.['content-type'] !== 'application/json') throw new AppError('unavailable', text.trim());
  return JSON.parse(text);
}
