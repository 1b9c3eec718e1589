export interface BackOff {
  firstMs: number;
  /** Each later wait is this many times as long. */
  factor: number;
  longestMs: number;
}

/** When to try again, after `failures` failures in a row. */
export function retryAt(failures: number, { firstMs, factor, longestMs }: BackOff): number {
  return Date.now() + Math.min(firstMs * factor ** (failures - 1), longestMs);
}
