import { AppError } from '../../../../schemas/errors.ts';
import { checkPushLimit, type PushLimits } from '../../../../schemas/settings/push-limits.ts';
import type { Failure } from './tasks.ts';

/** An AppError, or for a fault an Error that holds Python's traceback for the log. */
export function failureToError(failure: Failure, limits: PushLimits): unknown {
  if ('error' in failure) return AppError.fromData(failure.error);
  if ('trace' in failure) return new Error(`Mercurial failed: ${failure.trace}`);
  try {
    return checkPushLimit(limits, failure.overLimit, Infinity);
  } catch (refusal) {
    return refusal;
  }
}
