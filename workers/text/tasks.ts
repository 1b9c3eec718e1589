import type { Token } from '../../schemas/browse.ts';
import type { DiffBatch, Compared } from '../diff/tasks.ts';

export interface Source {
  /** Without its folder. */
  name: string;
  bytes: Uint8Array;
}

export interface Highlighted {
  lines: Token[][];
  language: string | null;
  encoding: string;
}

export type Markup = 'markdown' | 'rst';

export interface PageTasks {
  highlight: { input: Source & { encodings: readonly string[] }; output: Highlighted };
  /** Null if the text cannot be rendered, or not in time. */
  render: { input: { markup: Markup; text: string }; output: string | null };
  /** Answers for the first pairs only, if the batch's bytes or time run out. */
  compare: { input: DiffBatch; output: Compared[] };
}
