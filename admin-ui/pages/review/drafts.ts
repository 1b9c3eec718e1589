import { draftKey, draftKeys, dropDraft, readDraft, writeDraft } from '../../data/drafts.ts';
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

const prefixOf = ({ repo, rev, pullRequestId }: Topic): string =>
  draftKey(`${repo} ${pullRequestId ?? rev} `);

/** Unsent text, which the browser keeps across reloads. */
export class Draft {
  readonly key: string;

  constructor(topic: Topic, place?: LinePlace) {
    this.key =
      prefixOf(topic) + (place ? JSON.stringify([place.path, place.line, place.iteration ?? null]) : '');
  }

  get text(): string {
    return readDraft(this.key) ?? '';
  }

  set text(text: string) {
    writeDraft(this.key, text);
  }

  begin(): void {
    this.text ||= '';
    draftChanges.send();
  }

  drop(): void {
    dropDraft(this.key);
    draftChanges.send();
  }
}

/** The lines on which a comment is being written. */
export function draftedLines(topic: Topic): LinePlace[] {
  const prefix = prefixOf(topic);
  return draftKeys()
    .filter((key) => key.startsWith(`${prefix}[`))
    .sort()
    .map((key) => {
      const [path, line, iteration] = JSON.parse(key.slice(prefix.length)) as [string, string, number | null];
      return { path, line, iteration: iteration ?? undefined };
    });
}
