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
  /** The first comment of the thread that is answered. */
  replyTo?: number;
}

/** A draft was begun, held back or dropped. */
export const draftChanges = new Signal();

const prefixOf = ({ repo, rev, pullRequestId }: Topic): string =>
  draftKey(`${repo} ${pullRequestId ?? rev} `);

/** Unsent text, which the browser keeps across reloads. */
export class Draft {
  readonly key: string;
  readonly #heldKey: string;

  constructor(topic: Topic, place?: LinePlace) {
    const parts = place && [
      place.path,
      place.line,
      place.iteration ?? null,
      ...(place.replyTo ? [place.replyTo] : []),
    ];
    this.key = prefixOf(topic) + (parts ? JSON.stringify(parts) : '');
    this.#heldKey = `${prefixOf(topic)}held ${JSON.stringify(parts)}`;
  }

  /** It is finished, and goes out with the review. */
  get isHeld(): boolean {
    return readDraft(this.#heldKey) !== undefined;
  }

  set isHeld(isHeld: boolean) {
    if (isHeld) writeDraft(this.#heldKey, '');
    else dropDraft(this.#heldKey);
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
    this.isHeld = false;
  }
}

/** The lines on which a comment is being written. */
export function draftedLines(topic: Topic): LinePlace[] {
  const prefix = prefixOf(topic);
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

export const heldLines = (topic: Topic): LinePlace[] =>
  draftedLines(topic).filter((place) => new Draft(topic, place).isHeld);
