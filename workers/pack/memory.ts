import { MessageChannel } from 'node:worker_threads';
import { AppError } from '../../schemas/errors.ts';

type Column = Uint8Array | Int32Array | Uint32Array | Float32Array | Float64Array;

const { port1: closedPort } = new MessageChannel();
closedPort.close();

/**
 * Frees buffers at once, by sending them nowhere. The collector of an idle thread might never get to
 * them. Shared buffers cannot be sent, and do wait for it.
 */
export function free(...buffers: ArrayBufferLike[]): void {
  const owned = buffers.filter((buffer) => buffer instanceof ArrayBuffer).filter((own) => own.byteLength > 0);
  closedPort.postMessage(undefined, owned);
}

/** A copy with room for `length` items, the new ones zero. The original is freed. */
export function grown<T extends Column>(column: T, length: number): T {
  const Memory = column.buffer instanceof SharedArrayBuffer ? SharedArrayBuffer : ArrayBuffer;
  const Kind = column.constructor as new (buffer: ArrayBufferLike) => T;
  const copy = new Kind(new Memory(length * column.BYTES_PER_ELEMENT));
  copy.set(column);
  free(column.buffer);
  return copy;
}

export const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Like `subarray`, at a third of the cost on a Buffer. */
export function rangeOf(bytes: Uint8Array, start: number, end: number): Uint8Array {
  return new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start);
}

export function tooManyLinks(limit: number): AppError {
  const message = `the push has more than ${limit} links to follow at once (server setting push_memory)`;
  return new AppError('limit_exceeded', message, { setting: 'push_memory' });
}
