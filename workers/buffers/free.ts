import { MessageChannel } from 'node:worker_threads';

const { port1: closedPort } = new MessageChannel();
closedPort.close();

/**
 * Frees buffers at once, by sending them nowhere. The collector of an idle thread might never get to
 * them.
 */
export function free(...buffers: ArrayBufferLike[]): void {
  const owned = buffers.filter((buffer) => buffer instanceof ArrayBuffer).filter((own) => own.byteLength > 0);
  closedPort.postMessage(undefined, owned);
}
