import type * as Uws from 'uwebsockets';
import type { OpenSocket } from './request-cycle.ts';
import { CONGESTED_BYTES, type WebSocket } from './web-socket.ts';

interface SocketData {
  open: OpenSocket;
  socket?: WebSocket;
}

/**
 * `claim` returns false if the client has left meanwhile.
 *
 * The upgrade is never wrapped in `cork`, which reads the freed response afterwards and then may close the
 * new socket (uWebSockets pull request 1929). The price is a warning on standard error when the route took
 * longer than the handshake's own callback, as it does to hash a password.
 */
export function uwsUpgrader(
  response: Uws.HttpResponse,
  request: Uws.HttpRequest,
  context: Uws.us_socket_context_t,
  claim: () => boolean,
): (open: OpenSocket) => void {
  const key = request.getHeader('sec-websocket-key');
  const protocols = request.getHeader('sec-websocket-protocol');
  return (open) => {
    const upgrade = (): void => {
      if (claim()) response.upgrade<SocketData>({ open }, key, protocols, '', context);
    };
    // Inside the callback of another request, the addon would take that one for the upgraded one.
    if (isInOwnCallback(request)) upgrade();
    else setImmediate(upgrade);
  };
}

/** A request can be read only until its callback, with the microtasks that follow it, has ended. */
function isInOwnCallback(request: Uws.HttpRequest): boolean {
  try {
    request.getUrl();
    return true;
  } catch {
    return false;
  }
}

/** Everything about WebSockets but the handshake. */
export function socketBehavior(largestMessage: number): Uws.WebSocketBehavior<SocketData> {
  return {
    maxPayloadLength: Math.min(largestMessage, 2 ** 31 - 1),
    // Beyond this, the addon drops what is sent. We stop sending well before, so only its automatic pongs can be lost.
    maxBackpressure: 4 * CONGESTED_BYTES,
    idleTimeout: 0,
    sendPingsAutomatically: false,
    open(peer) {
      const data = peer.getUserData();
      data.socket = data.open({
        buffered: () => peer.getBufferedAmount(),
        send: (text) => void peer.send(text),
        ping: () => void peer.ping(),
        close: (code, reason) => peer.end(code, reason),
        cut: () => peer.close(),
      });
    },
    // The message is valid only inside this callback.
    message: (peer, bytes) => peer.getUserData().socket?.received(Buffer.from(new Uint8Array(bytes))),
    drain: (peer) => peer.getUserData().socket?.drained(),
    pong: (peer) => peer.getUserData().socket?.alive(),
    close: (peer) => peer.getUserData().socket?.gone(),
  };
}
