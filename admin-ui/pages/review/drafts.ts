import { session } from '../../data/session.ts';
import { Signal } from '../../data/signal.ts';

/** What is commented on. */
export interface Topic {
  repo: number;
  rev?: string;
  pullRequestId?: number;
}

/** A line that is commented on, as it is in one iteration. */
export interface LinePlace {
  path: string;
  line: string;
  iteration?: number;
}

/** A draft was begun or dropped. */
export const draftChanges = new Signal();

/** Stands in where the browser refuses to store anything, or has no room left. */
const unsaved = new Map<string, string>();

const prefixOf = ({ repo, rev, pullRequestId }: Topic): string =>
  `faliro.draft ${session().user?.id} ${repo} ${pullRequestId ?? rev} `;

/** Unsent text, which the browser keeps across reloads. */
export class Draft {
  readonly key: string;

  constructor(topic: Topic, place?: LinePlace) {
    this.key =
      prefixOf(topic) + (place ? JSON.stringify([place.path, place.line, place.iteration ?? null]) : '');
  }

  get text(): string {
    return unsaved.get(this.key) ?? storage()?.getItem(this.key) ?? '';
  }

  set text(text: string) {
    try {
      localStorage.setItem(this.key, text);
      unsaved.delete(this.key);
    } catch {
      unsaved.set(this.key, text);
    }
  }

  begin(): void {
    this.text ||= '';
    draftChanges.send();
  }

  drop(): void {
    unsaved.delete(this.key);
    storage()?.removeItem(this.key);
    draftChanges.send();
  }
}

function storage(): Storage | undefined {
  try {
    return localStorage;
  } catch {
    return undefined;
  }
}

/** The lines on which a comment is being written. */
export function draftedLines(topic: Topic): LinePlace[] {
  const prefix = prefixOf(topic);
  return [...new Set([...Object.keys(storage() ?? {}), ...unsaved.keys()])]
    .filter((key) => key.startsWith(`${prefix}[`))
    .sort()
    .map((key) => {
      const [path, line, iteration] = JSON.parse(key.slice(prefix.length)) as [string, string, number | null];
      return { path, line, iteration: iteration ?? undefined };
    });
}
