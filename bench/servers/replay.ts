import { createServer, type IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { request as send } from 'undici';
import { listenOnLoopback, withPort } from './server.ts';

interface Stored {
  type: string;
  body: Buffer;
}

/** A proxy to a stock server that forwards each distinct request once, and from then on answers it from memory. */
export async function startReplay(targetUrl: string): Promise<{ url: string; stop: () => void }> {
  const stored = new Map<string, Stored>();

  async function answer(request: IncomingMessage): Promise<Stored> {
    const { method = 'GET', url = '/', headers } = request;
    const body = await buffer(request);
    const key = `${url} ${body.toString('latin1')}`;
    if (!stored.has(key)) {
      const reply = await send(new URL(url, targetUrl), { method, headers, body });
      const type = String(reply.headers['content-type']);
      stored.set(key, { type, body: Buffer.from(await reply.body.arrayBuffer()) });
    }
    return stored.get(key)!;
  }

  const server = createServer((request, response) => {
    answer(request).then(
      ({ type, body }) => response.setHeader('content-type', type).end(body),
      () => response.destroy(),
    );
  });
  const url = withPort(targetUrl, await listenOnLoopback(server));
  return { url, stop: () => server.close().closeAllConnections() };
}
