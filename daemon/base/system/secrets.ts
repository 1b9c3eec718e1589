import { timingSafeEqual } from 'node:crypto';

/** Takes as long for a near miss as for any other. */
export function isSecret(given: string, secret: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(secret)];
  return a.length === b.length && timingSafeEqual(a, b);
}
