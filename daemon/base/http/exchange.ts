import type { ByteReader } from '../system/byte-reader.ts';
import type { AcceptSocket } from './web-socket.ts';

/** What both HTTP engines hand to the routes. */
export interface HttpRequest {
  /** Upper case. */
  method: string;
  /** As sent: starts with `/`, still percent-encoded, without the query. */
  path: string;
  /** As sent, without the `?`. */
  query: string;
  /** Names are lower case. Repeated headers are joined by `, `. */
  headers: ReadonlyMap<string, string>;
  /** The client's address: the connection's peer, or the one that a trusted proxy names. */
  peerAddress: string;
  /** The connection's peer is one of `trusted_proxies`. Absent, like `scheme`, if the daemon made the request. */
  viaProxy?: boolean;
  /** What the client spoke, to us or to a trusted proxy. */
  scheme?: 'http' | 'https';
  /** Only the node engine takes such requests. */
  isHttp10?: boolean;
  /** Under back-pressure. Throws a `cancelled` AppError if the client leaves or idles. */
  body: ByteReader;
  /** Aborts, with a `cancelled` AppError, when the connection ends before the reply does. */
  signal: AbortSignal;
}

/**
 * A reply that leaves part of the request unread closes the connection, which a client that is still
 * uploading may report as a reset. Call `body.discard()` first where the message matters.
 */
export interface HttpReply {
  status: number;
  /** Replaces the standard reason phrase; hg prints it. The engine makes it safe for the status line. */
  reason?: string;
  headers?: Record<string, string>;
  /**
   * An iterable is sent chunk by chunk, unbuffered and under back-pressure. The engine always starts
   * it, and calls its `return` if the client leaves, so a generator's `finally` can clean up.
   * It is done with a chunk when it asks for the next.
   * If it throws, the connection is cut. Reading the request must not wait for a long reply to be sent:
   * uWebSockets.js cannot wait for room to write while it holds an upload back.
   */
  body?: string | Uint8Array | AsyncIterable<Uint8Array>;
  /** Of an iterable body, sent as Content-Length. The connection is cut if the body has another. */
  length?: number | undefined;
  /** Opens a WebSocket if the request is a handshake. Any other request gets the rest of this reply. */
  accept?: AcceptSocket;
}

export type HttpHandler = (request: HttpRequest) => Promise<HttpReply>;

export function textReply(status: number, text: string, headers: Record<string, string> = {}): HttpReply {
  return { status, headers: { 'content-type': 'text/plain; charset=utf-8', ...headers }, body: `${text}\n` };
}

export function webSocketReply(accept: AcceptSocket): HttpReply {
  return { ...textReply(426, 'this address takes a WebSocket', { upgrade: 'websocket' }), accept };
}

export function jsonReply(status: number, value: unknown, headers: Record<string, string> = {}): HttpReply {
  return jsonTextReply(status, JSON.stringify(value), headers);
}

export function jsonTextReply(status: number, json: string, headers: Record<string, string> = {}): HttpReply {
  const type = { 'content-type': 'application/json', 'cache-control': 'no-store' };
  return { status, headers: { ...type, ...headers }, body: json };
}
