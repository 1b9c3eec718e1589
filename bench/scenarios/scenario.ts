import type { Comparison } from '../chart.ts';
import type { Row } from '../report.ts';

export interface Settings {
  /** Multiplies the size of every generated input. */
  scale: number;
  runs: number;
  slowRuns: number;
  /** Faliro's settings that differ from the defaults. */
  set: Record<string, string>;
  cache: string;
  repo?: string;
  ref?: string;
}

export interface Context extends Settings {
  /** An empty folder, removed after the scenario. */
  scratch: string;
  /** Registers what to stop when the scenario ends, even by failing. */
  defer(cleanup: () => unknown): void;
}

export interface Outcome {
  rows: Row[];
  /** Every single measurement, for `--json`. */
  samples: object;
  /** For `--chart`. */
  comparison?: Comparison;
}

export interface Scenario {
  name: string;
  /** Runs only when it is named. */
  onRequest?: boolean;
  run(context: Context): Promise<Outcome>;
}

export function scaled(size: number, { scale }: Settings): number {
  return Math.max(2, Math.round(size * scale));
}
