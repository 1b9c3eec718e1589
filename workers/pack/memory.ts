import { free } from '../buffers/free.ts';

/** A copy with room for `length` items, any new ones zero. The original is freed. */
export function grown<T extends Uint8Array | Int32Array>(items: T, length: number): T {
  const copy = new (items.constructor as new (length: number) => T)(length);
  copy.set(items.subarray(0, length));
  free(items.buffer);
  return copy;
}

export const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Like `subarray`, at a third of the cost on a Buffer. */
export function rangeOf(bytes: Uint8Array, start: number, end: number): Uint8Array {
  return new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start);
}

/** For a few bytes, whose number divides by four. */
export function copyWords(
  source: DataView,
  from: number,
  target: DataView,
  to: number,
  length: number,
): void {
  for (let i = 0; i < length; i += 4) target.setInt32(to + i, source.getInt32(from + i, true), true);
}
