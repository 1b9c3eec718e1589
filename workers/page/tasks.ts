import type { Compared, DiffBatch } from '../diff/tasks.ts';
import type { TextTasks } from '../text/tasks.ts';

export interface PageTasks extends TextTasks {
  /** Answers for the first pairs only, if the batch's bytes or time run out. */
  compare: { input: DiffBatch; output: Compared[] };
}
