import type { Certificate } from './certificate.ts';
import type { Connection, RequestCycle, RequestHead } from './request-cycle.ts';

/** Enough for long cookies and Kerberos tickets. */
export const MAX_HEADER_BYTES = 64 * 1024;

/** Starts to answer a request. The engine then feeds the cycle. */
export type StartCycle = (connection: Connection, head: RequestHead) => RequestCycle;

export interface EngineParts {
  startCycle: StartCycle;
  /** Of a WebSocket, in bytes. */
  largestMessage: number;
  /** With it, the engine speaks TLS. */
  certificate?: Certificate | undefined;
}

export type Endpoint = { host: string; port: number };

export interface Engine {
  port: number;
  /** New connections get this certificate, and open ones go on. If it throws, call it again. */
  renew(certificate: Certificate): void;
  /** Closes the port and every connection. */
  close(): void;
}
