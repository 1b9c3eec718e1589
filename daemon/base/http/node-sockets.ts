import { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import type { OpenSocket } from './request-cycle.ts';
import { CONGESTED_BYTES } from './web-socket.ts';

/**
 * Once a server listens for upgrades, Node hands it every request that offers one, without its body.
 * Clients that offer HTTP/2 that way must get an ordinary answer, so only WebSocket counts here.
 */
export class NodeRequest extends IncomingMessage {
  declare offersUpgrade: boolean;

  get upgrade(): boolean {
    return this.offersUpgrade && this.method === 'GET' && this.headers.upgrade?.toLowerCase() === 'websocket';
  }

  set upgrade(offered: boolean) {
    this.offersUpgrade = offered;
  }
}

export type Upgrade = (request: IncomingMessage, stream: Duplex, early: Buffer, open: OpenSocket) => void;

export function nodeUpgrader(largestMessage: number): Upgrade {
  const server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: largestMessage,
    autoPong: false,
  });
  return (request, stream, early, open) =>
    server.handleUpgrade(request, stream, early, (peer) => {
      const socket = open({
        buffered: () => peer.bufferedAmount,
        send: (text) => peer.send(text),
        ping: () => peer.ping(),
        close: (code, reason) => peer.close(code, reason),
        cut: () => peer.terminate(),
      });
      stream.on('drain', () => socket.drained());
      peer.on('message', (bytes: Buffer) => socket.received(bytes));
      peer.on('pong', () => socket.alive());
      // Answers to a client that pings and never reads would pile up.
      peer.on('ping', (bytes) => peer.bufferedAmount > CONGESTED_BYTES || peer.pong(bytes));
      peer.on('error', () => socket.gone());
      peer.on('close', () => socket.gone());
    });
}
