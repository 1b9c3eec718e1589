import { once } from 'node:events';
import { createServer, type IncomingMessage, ServerResponse } from 'node:http';
import { createServer as createTlsServer, Server as TlsServer } from 'node:https';
import type { Socket } from 'node:net';
import { type Endpoint, type Engine, type EngineParts, MAX_HEADER_BYTES } from './engine.ts';
import { NodeRequest, nodeUpgrader } from './node-sockets.ts';
import { type Connection, hasBody, type ReplyHead, type RequestHead } from './request-cycle.ts';

export async function startNodeEngine(
  endpoint: Endpoint | { path: string },
  { startCycle, largestMessage, certificate }: EngineParts,
): Promise<Engine> {
  // Node's default would cut every upload at five minutes; request cycles have an idle limit instead.
  const options = {
    requestTimeout: 0,
    headersTimeout: 60_000,
    keepAliveTimeout: 65_000,
    maxHeaderSize: MAX_HEADER_BYTES,
    IncomingMessage: NodeRequest,
  };
  const distrusted = new WeakSet<Socket>();
  const answering = new WeakMap<Socket, ServerResponse>();
  const server = certificate
    ? createTlsServer({ ...options, cert: certificate.cert, key: certificate.key })
    : createServer(options);
  server.on('request', (request: IncomingMessage, response: ServerResponse) => {
    if (distrusted.has(request.socket)) return;
    answering.set(request.socket, response);
    const cycle = startCycle(connectionOf(request, response, distrusted), headOf(request));
    request.on('data', (chunk: Buffer) => cycle.received(chunk));
    request.on('end', () => cycle.bodyEnded());
    request.on('error', () => cycle.gone());
    response.on('drain', () => cycle.drained());
    response.on('close', () => cycle.gone());
  });

  const upgrade = nodeUpgrader(largestMessage);
  // The server forgets a connection once it asks for an upgrade.
  const handedOver = new Set<Socket>();
  server.on('upgrade', (request, stream, early) => {
    const { socket } = request;
    // A pipelined upgrade cannot take the socket over while an earlier request is still being answered.
    if (distrusted.has(socket) || answering.get(socket)?.writableFinished === false)
      return void socket.destroy();
    handedOver.add(socket);
    const refusal = new ServerResponse(request);
    refusal.shouldKeepAlive = false;
    refusal.assignSocket(socket);
    refusal.on('finish', () => socket.destroySoon());
    const connection = connectionOf(request, refusal, distrusted);
    connection.upgrade = (open) => {
      refusal.detachSocket(socket);
      upgrade(request, stream, early, open);
    };
    const cycle = startCycle(connection, headOf(request));
    cycle.bodyEnded();
    socket.on('drain', () => cycle.drained());
    socket.on('error', () => cycle.gone());
    socket.on('close', () => {
      handedOver.delete(socket);
      cycle.gone();
    });
  });

  await once(server.listen(endpoint), 'listening');
  const address = server.address();
  return {
    port: typeof address === 'object' && address ? address.port : 0,
    renew({ cert, key }) {
      if (server instanceof TlsServer) server.setSecureContext({ cert, key });
    },
    close() {
      server.close();
      server.closeAllConnections();
      for (const socket of handedOver) socket.destroy();
    },
  };
}

function headOf({
  url = '/',
  method = 'GET',
  rawHeaders,
  socket,
  httpVersion,
}: IncomingMessage): RequestHead {
  const mark = url.indexOf('?');
  const headerLines: RequestHead['headerLines'] = [];
  for (let i = 0; i < rawHeaders.length; i += 2)
    headerLines.push([rawHeaders[i]!.toLowerCase(), rawHeaders[i + 1]!]);
  return {
    method,
    path: mark < 0 ? url : url.slice(0, mark),
    query: mark < 0 ? '' : url.slice(mark + 1),
    peerAddress: socket.remoteAddress ?? '',
    isHttp10: httpVersion === '1.0',
    headerLines,
  };
}

function connectionOf(
  request: IncomingMessage,
  response: ServerResponse,
  distrusted: WeakSet<Socket>,
): Connection {
  const begin = ({ status, reason, headers }: ReplyHead, length?: number): void => {
    if (length !== undefined) headers.push(['content-length', String(length)]);
    response.writeHead(status, reason, headers.flat());
  };
  return {
    pause: () => void request.pause(),
    resume: () => void request.resume(),
    distrust: () => void distrusted.add(request.socket),
    send(head, body, thenClose) {
      if (thenClose) head.headers.push(['connection', 'close']);
      begin(head, hasBody(head) ? Buffer.byteLength(body) : undefined);
      response.end(body);
    },
    begin,
    // Node holds on to what it is given until that is sent.
    write: (chunk) => response.write(Buffer.from(chunk)),
    end: () => void response.end(),
    cut: () => void response.destroy(),
  };
}
