import type { DiffLine } from '../../schemas/methods/diffs.ts';
import type { Source } from '../text/tasks.ts';

export interface DiffStyle {
  context: number;
  ignoreWhitespace: boolean;
}

/** A side that does not exist is empty. */
export interface FilePair {
  before: Source;
  after: Source;
}

export interface DiffBatch extends DiffStyle {
  pairs: FilePair[];
  encodings: readonly string[];
  /** The batch ends at the first file that takes the sum of weights beyond this. */
  room: number;
}

export interface Compared {
  /** `deferred`: its hunks are left out, since their weight is over what was left of the batch's `room`. */
  form: 'text' | 'binary' | 'deferred' | 'tooLarge';
  added: number | null;
  removed: number | null;
  hunks: DiffLine[][];
  moreContext: boolean;
  /** About the bytes of its hunks as a unified diff. */
  weight: number;
}
