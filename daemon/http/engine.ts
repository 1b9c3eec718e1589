import type { Connection, Conversation, RequestHead } from './conversation.ts';

/** Enough for long cookies and Kerberos tickets. */
export const MAX_HEADER_BYTES = 64 * 1024;

/** Starts to answer a request. The engine then feeds the conversation. */
export type Converse = (connection: Connection, head: RequestHead) => Conversation;

export interface EngineParts {
  converse: Converse;
  /** Of a WebSocket, in bytes. */
  largestMessage: number;
}

export type Endpoint = { host: string; port: number };

export interface Engine {
  port: number;
  /** Closes the port and every connection. */
  close(): void;
}
