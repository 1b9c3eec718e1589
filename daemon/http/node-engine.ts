import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Connection, ReplyHead, RequestHead } from './conversation.ts';
import { type Converse, type Endpoint, type Engine, MAX_HEADER_BYTES } from './engine.ts';

export async function startNodeEngine(
  endpoint: Endpoint | { path: string },
  converse: Converse,
): Promise<Engine> {
  // Node's default would cut every upload at five minutes; conversations have an idle limit instead.
  const options = {
    requestTimeout: 0,
    headersTimeout: 60_000,
    keepAliveTimeout: 65_000,
    maxHeaderSize: MAX_HEADER_BYTES,
  };
  const server = createServer(options, (request, response) => {
    const conversation = converse(connectionOf(request, response), headOf(request));
    request.on('data', (chunk: Buffer) => conversation.received(chunk));
    request.on('end', () => conversation.bodyEnded());
    request.on('error', () => conversation.gone());
    response.on('drain', () => conversation.drained());
    response.on('close', () => conversation.gone());
  });
  await once(server.listen(endpoint), 'listening');
  const address = server.address();
  return {
    port: typeof address === 'object' && address ? address.port : 0,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}

function headOf({ url = '/', method = 'GET', rawHeaders, socket }: IncomingMessage): RequestHead {
  const mark = url.indexOf('?');
  const headerLines: RequestHead['headerLines'] = [];
  for (let i = 0; i < rawHeaders.length; i += 2)
    headerLines.push([rawHeaders[i]!.toLowerCase(), rawHeaders[i + 1]!]);
  return {
    method,
    path: mark < 0 ? url : url.slice(0, mark),
    query: mark < 0 ? '' : url.slice(mark + 1),
    peerAddress: socket.remoteAddress ?? '',
    headerLines,
  };
}

function connectionOf(request: IncomingMessage, response: ServerResponse): Connection {
  const begin = ({ status, reason, headers }: ReplyHead): void =>
    void response.writeHead(status, reason, headers.flat());
  return {
    pause: () => void request.pause(),
    resume: () => void request.resume(),
    send(head, body, thenClose) {
      head.headers.push(['content-length', String(Buffer.byteLength(body))]);
      if (thenClose) head.headers.push(['connection', 'close']);
      begin(head);
      response.end(body);
    },
    begin,
    write: (chunk) => response.write(chunk),
    end: () => void response.end(),
    cut: () => void response.destroy(),
  };
}
