import { EventEmitter } from 'node:events';
import type { HttpRequest } from './exchange.ts';

/** What an `HttpServer` is doing, for those who watch. Listeners must not throw. */
export class Traffic extends EventEmitter<{
  /** `seconds` run until the reply's head is known; a streamed body may take much longer. */
  answered: [request: HttpRequest, status: number, seconds: number];
}> {
  requests = 0;
  sockets = 0;
}
