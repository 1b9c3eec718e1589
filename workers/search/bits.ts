// Sets of small numbers, a bit for each.

export const noBits = (count: number): Buffer => Buffer.alloc((count + 7) >> 3);
export const allBits = (count: number): Buffer => noBits(count).fill(0xff);

export const hasBit = (bits: Uint8Array, at: number): boolean => ((bits[at >> 3]! >> (at & 7)) & 1) === 1;
export const isEmpty = (bits: Uint8Array): boolean => bits.every((byte) => byte === 0);

export function setBit(bits: Uint8Array, at: number): void {
  bits[at >> 3]! |= 1 << (at & 7);
}

export function clearBit(bits: Uint8Array, at: number): void {
  bits[at >> 3]! &= ~(1 << (at & 7));
}

export function keepOnly(bits: Uint8Array, other: Uint8Array): void {
  for (let at = 0; at < bits.length; at++) bits[at]! &= other[at]!;
}

export function addAll(bits: Uint8Array, other: Uint8Array): void {
  for (let at = 0; at < bits.length; at++) bits[at]! |= other[at]!;
}
