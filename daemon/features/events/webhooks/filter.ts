import { AppError } from '../../../../schemas/errors.ts';
import { eventData, type EventType } from '../../../../schemas/events/index.ts';
import type { Format } from './format.ts';

/** A ping goes only to its own webhook, and telling a failing webhook of its failure would never end. */
const NEVER_SENT: string[] = ['webhook.pinged', 'webhook.gaveUp'] satisfies EventType[];

export function selects(filter: string[], type: string): boolean {
  const matches = (entry: string): boolean =>
    entry === '*' || entry === type || entry === `${type.split('.')[0]}.*`;
  return !NEVER_SENT.includes(type) && filter.some(matches);
}

/** A misspelt entry would silently select nothing. */
export function checkFilter(filter: string[], { types }: Format): void {
  const idle = filter.find(
    (entry) => !(types ?? Object.keys(eventData)).some((type) => selects([entry], type)),
  );
  if (idle === undefined) return;
  const message = types
    ? `events: \`${idle}\` selects no event of this format; try push.finished or pullRequest.*`
    : `events: \`${idle}\` selects no event; try push.finished, repo.* or *`;
  throw new AppError('invalid_input', message, { field: 'events' });
}
