import { KiB, MiB } from '../../schemas/units.ts';

/*
 * A batch is a run of jobs in one buffer. The resolver sends the buffer back with a result for each.
 * Integers are little-endian.
 *
 *   job      4  entry number
 *            4  object type
 *            8  its key, and 8 for that of its base, as doubles; see IncomingEntries
 *            4  length of the inflated data that follows, or NOT_INLINE to read it from the pack
 *   result   4  entry number
 *               the object's id
 */
export const JOB_HEADER_LENGTH = 28;
export const NOT_INLINE = -1;
export const BATCH_BYTES = MiB;
/** So that the results fit in the buffer too. */
export const MAX_JOBS = 8192;
export const MAX_INLINE_BYTES = 512 * KiB;

export interface Job {
  entry: number;
  type: number;
  key: number;
  baseKey: number;
}
