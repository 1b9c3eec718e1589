import { AppError } from '../errors.ts';
import type { Settings } from './index.ts';
import { formatBytes, GiB } from '../units.ts';

export type PushLimits = Pick<
  Settings,
  'max_request_body_size' | 'max_push_expanded_size' | 'max_push_objects' | 'max_push_refs'
>;

const descriptions: Record<keyof PushLimits, (limit: number) => string> = {
  max_request_body_size: (limit) => `is larger than ${formatBytes(limit)}`,
  max_push_expanded_size: (limit) => `expands to more than ${formatBytes(limit)}`,
  max_push_objects: (limit) => `holds more than ${limit} objects`,
  max_push_refs: (limit) => `changes more than ${limit} refs`,
};

/** Throws the refusal, which names the setting, if `amount` is over it. */
export function checkPushLimit(limits: PushLimits, setting: keyof PushLimits, amount: number): void {
  if (amount <= limits[setting]) return;
  const message = `the push ${descriptions[setting](limits[setting])} (server setting ${setting})`;
  throw new AppError('limit_exceeded', message, { setting });
}

/** How much of a refused upload is read and dropped, so that its client gets to print the reason. */
export const refusedUploadLimit = (limits: PushLimits): number => limits.max_request_body_size + GiB;
