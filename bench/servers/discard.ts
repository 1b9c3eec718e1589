import { createServer, type IncomingMessage, request as forward, type ServerResponse } from 'node:http';
import { Band, FLUSH, pktLine, sideBand } from '../../daemon/backends/git/protocol/pkt-line.ts';
import { branch } from '../inputs/git.ts';
import { listenOnLoopback, withPort } from './server.ts';

const gitReport = Buffer.concat([pktLine('unpack ok\n'), pktLine(`ok ${branch}\n`), FLUSH]);
const gitAccepted = Buffer.concat([sideBand(Band.data, gitReport), FLUSH]);

/**
 * A bundle2 part with two advisory parameters and no payload (`hg help internals.bundle2`): header
 * size, name, id, counts of mandatory and advisory parameters, their sizes, their bytes, end of payload.
 */
function changegroupReply(partId: number): Buffer {
  const name = 'reply:changegroup';
  const parameters = ['in-reply-to', String(partId), 'return', '1'];
  const header = Buffer.concat([
    Buffer.of(name.length),
    Buffer.from(name),
    Buffer.of(0, 0, 0, partId, 0, 2, ...parameters.map(({ length }) => length)),
    Buffer.from(parameters.join('')),
  ]);
  return Buffer.concat([Buffer.of(0, 0, 0, header.length), header, Buffer.alloc(4)]);
}

/** The body is not read, so every position that the changegroup may have had gets a reply. */
const hgAccepted = Buffer.concat([
  Buffer.from('HG20\0\0\0\0'),
  ...Array.from({ length: 10 }, (_, partId) => changegroupReply(partId)),
  Buffer.alloc(4),
]);

function discard(request: IncomingMessage, response: ServerResponse, type: string, reply: Buffer) {
  request.resume().on('end', () => response.setHeader('content-type', type).end(reply));
}

/** Stands before a stock server, which answers discovery, and says "ok" to the upload without keeping it. */
export async function startDiscardProxy(targetUrl: string): Promise<{ url: string; stop: () => void }> {
  const server = createServer({ requestTimeout: 0 }, (request, response) => {
    const { method, headers, url: path = '/' } = request;
    if (path.endsWith('/git-receive-pack'))
      return discard(request, response, 'application/x-git-receive-pack-result', gitAccepted);
    if (path.endsWith('?cmd=unbundle'))
      return discard(request, response, 'application/mercurial-0.1', hgAccepted);

    const upstream = forward(targetUrl, { method, headers, path }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode!, reply.headers)),
    );
    request.pipe(upstream).on('error', () => response.destroy());
  });
  const url = withPort(targetUrl, await listenOnLoopback(server));
  return { url, stop: () => server.close().closeAllConnections() };
}
