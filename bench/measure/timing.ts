import { run } from '../../test/support/run.ts';

export async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** Keeps the writes of one step from slowing the next. */
export async function flushDisks(): Promise<void> {
  await run('sync', []);
}

const ascending = (values: number[]) => values.toSorted((a, b) => a - b);

export function median(values: number[]): number {
  const sorted = ascending(values);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

/** By nearest rank. */
export function percentile(values: number[], percent: number): number {
  return ascending(values)[Math.ceil((values.length * percent) / 100) - 1]!;
}
