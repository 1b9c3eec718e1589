import type { EventData, JournalEntry } from '../../schemas/events/index.ts';
import type { Notification } from '../../schemas/methods/notification-messages.ts';
import type { PushStatus } from '../../schemas/methods/pushes.ts';
import { formatBytes } from '../../schemas/units.ts';
import { localTime } from './terminal.ts';

const SHOWN_REFS = 5;
/** A push gets a line when its phase changes, and otherwise this often. */
const PROGRESS_LINE_MS = 2000;

/** Notifications as lines for people. */
export class WatchLines {
  #shown = new Map<string, { phase: string; time: number }>();

  of({ method, params }: Notification): string[] {
    if (method === 'event') return [eventLine(params)];
    const { time, pushes } = params;
    const before = this.#shown;
    this.#shown = new Map();
    return pushes.flatMap((push) => {
      const last = before.get(push.id);
      const isRecent = last?.phase === push.phase && time - last.time < PROGRESS_LINE_MS;
      this.#shown.set(push.id, isRecent ? last : { phase: push.phase, time });
      return isRecent ? [] : [pushLine(time, push)];
    });
  }
}

const line = (time: number, ...parts: string[]): string =>
  [localTime(time), ...parts].filter(Boolean).join('  ');

function eventLine(entry: JournalEntry): string {
  const { id, time, type, actor, subject } = entry;
  return line(time, `#${id}`, type, subject.name, actor ? `by ${actor.username}` : '', details(entry));
}

function details({ type, data }: JournalEntry): string {
  if (type === 'push.failed') return (data as EventData<typeof type>).message;
  if (type !== 'push.finished')
    return Object.entries(data)
      .map(([key, value]) => `${key}:${JSON.stringify(value)}`)
      .join(' ');
  const { changes, changeCount, bytes, refused } = data as EventData<typeof type>;
  const names = changes.slice(0, SHOWN_REFS).map(({ name }) => name);
  if (changeCount > names.length) names.push(`${changeCount - names.length} more`);
  if (refused.length > 0) names.push(`${refused.length} refused`);
  return [formatBytes(bytes), ...names].join(', ');
}

function pushLine(time: number, push: PushStatus): string {
  const { repo, username, phase, bytes, declaredBytes, done, total } = push;
  const size = formatBytes(bytes) + (declaredBytes ? ` of ${formatBytes(declaredBytes)}` : '');
  const steps = done !== null && total ? ` ${done}/${total}` : '';
  return line(time, 'pushing', repo, username ? `by ${username}` : '', `${phase}${steps}, ${size}`);
}
