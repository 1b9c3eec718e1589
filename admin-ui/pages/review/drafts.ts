import { draftKey, draftKeys, dropDraft, readDraft, writeDraft } from '../../data/drafts.ts';
import { Signal } from '../../data/signal.ts';

/** What is commented on: a changeset or a pull request. */
export interface CommentSubject {
  repo: number;
  rev?: string;
  pullRequestId?: number;
}

/** A line that is commented on, as it is in one iteration. */
export interface LinePlace {
  path: string;
  line: string;
  iteration?: number;
  /** The first comment of the thread that is answered. */
  replyTo?: number;
}

/** A draft was begun or dropped, or became pending or ceased to be. */
export const draftChanges = new Signal();

const prefixOf = ({ repo, rev, pullRequestId }: CommentSubject): string =>
  draftKey(`${repo} ${pullRequestId ?? rev} `);

/** Unsent text, which the browser keeps across reloads. */
export class Draft {
  readonly key: string;
  readonly #pendingKey: string;

  constructor(subject: CommentSubject, place?: LinePlace) {
    const parts = place && [
      place.path,
      place.line,
      place.iteration ?? null,
      ...(place.replyTo ? [place.replyTo] : []),
    ];
    this.key = prefixOf(subject) + (parts ? JSON.stringify(parts) : '');
    this.#pendingKey = `${prefixOf(subject)}held ${JSON.stringify(parts)}`;
  }

  /** It is finished, and goes out with the review. */
  get isPending(): boolean {
    return readDraft(this.#pendingKey) !== undefined;
  }

  set isPending(isPending: boolean) {
    if (isPending) writeDraft(this.#pendingKey, '');
    else dropDraft(this.#pendingKey);
    draftChanges.send();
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
    this.isPending = false;
  }
}

/** The lines on which a comment is being written. */
export function draftedLines(subject: CommentSubject): LinePlace[] {
  const prefix = prefixOf(subject);
  return draftKeys()
    .filter((key) => key.startsWith(`${prefix}[`))
    .sort()
    .map((key) => {
      const [path, line, iteration, replyTo] = JSON.parse(key.slice(prefix.length)) as [
        string,
        string,
        number | null,
        number?,
      ];
      return { path, line, iteration: iteration ?? undefined, replyTo };
    });
}

export const pendingLines = (subject: CommentSubject): LinePlace[] =>
  draftedLines(subject).filter((place) => new Draft(subject, place).isPending);
