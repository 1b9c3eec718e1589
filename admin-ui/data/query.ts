import { Task, TaskStatus } from '@lit/task';
import type { ReactiveControllerHost } from 'lit';
import { AppError } from '../../schemas/errors.ts';
import type { JournalEntry } from '../../schemas/events/index.ts';
import { changes } from './live.ts';
import { call, type MethodName, type Params, type Result } from './rpc.ts';

/** The starts of the event types that make a view stale, or a test for such events. */
export type Watch = readonly string[] | ((event: JournalEntry) => boolean);

/** What a view shows. It loads again when `key` changes, after a change by this user, and on watched events. */
export interface Source<Value> {
  key: string;
  load(signal: AbortSignal): Promise<Value>;
  watch: Watch;
  /** Set for content that is addressed by hash: it cannot change, so it is loaded only once. */
  isFixed?: true;
  /** For what changes without an event, such as a job's progress: when to look again. */
  pollMs?(value: Value): number | undefined;
}

export function source<Name extends MethodName>(
  method: Name,
  params: Params<Name>,
  watch: Watch = [],
): Source<Result<Name>> {
  return { key: JSON.stringify([method, params]), load: (signal) => call(method, params, signal), watch };
}

export const fixedSource = <Name extends MethodName>(
  method: Name,
  params: Params<Name>,
): Source<Result<Name>> => ({
  ...source(method, params),
  isFixed: true,
});

/** For a view that has nothing to load at the moment. */
export const constantSource = <Value>(value: Value): Source<Value> => ({
  key: '',
  load: () => Promise.resolve(value),
  watch: [],
});

export const partOf = <Value, Part>(whole: Source<Value>, pick: (value: Value) => Part): Source<Part> => ({
  key: whole.key,
  watch: whole.watch,
  load: (signal) => whole.load(signal).then(pick),
});

/** A burst of events costs one load. */
const SETTLE_MS = 250;

const isWatched = (watch: Watch, event: JournalEntry): boolean =>
  typeof watch === 'function' ? watch(event) : watch.some((start) => event.type.startsWith(start));

const isOutage = (error: unknown): boolean => error instanceof AppError && error.code === 'unavailable';

/** Keeps a source's value fresh. The old value stays on show meanwhile, so a form in it keeps what was typed. */
export class Query<Value> {
  readonly #host: ReactiveControllerHost;
  readonly #source: () => Source<Value>;
  readonly #task: Task<[string], { key: string; value: Value }>;
  #failure: { key: string; error: unknown } | undefined;
  #last: { key: string; value: Value } | undefined;
  #settling: number | undefined;
  #polling: number | undefined;

  constructor(host: ReactiveControllerHost, current: () => Source<Value>) {
    this.#host = host;
    this.#source = current;
    this.#task = new Task(host, {
      args: (): [string] => [current().key],
      task: async ([key], { signal }) => ({ key, value: await current().load(signal) }),
      onComplete: (loaded) => this.#completed(loaded),
      onError: (error) => this.#failed(error),
    });
    changes.attach(host, (event) => {
      if (current().isFixed && !this.error) return;
      if (!event) this.#reloadSoon(0);
      else if (isWatched(current().watch, event)) this.#reloadSoon(SETTLE_MS);
    });
    host.addController({
      hostDisconnected: () => {
        clearTimeout(this.#polling);
        clearTimeout(this.#settling);
        this.#settling = undefined;
      },
    });
  }

  get value(): Value | undefined {
    return this.#last?.key === this.#source().key ? this.#last.value : undefined;
  }

  /** The last value loaded, even for an earlier key, for views that would flicker while the next one loads. */
  get lastValue(): Value | undefined {
    return this.#last?.value;
  }

  get error(): unknown {
    return this.#failure?.key === this.#source().key ? this.#failure.error : undefined;
  }

  readonly retry = (): void => {
    this.#failure = undefined;
    this.#host.requestUpdate();
    void this.#task.run();
  };

  #completed(loaded: { key: string; value: Value }): void {
    this.#last = loaded;
    this.#failure = undefined;
    const pollMs = this.#source().pollMs?.(loaded.value);
    clearTimeout(this.#polling);
    if (pollMs !== undefined) this.#polling = setTimeout(() => this.#reloadSoon(0), pollMs);
  }

  #failed(error: unknown): void {
    if (isOutage(error) && this.value !== undefined) return;
    this.#last = undefined;
    this.#failure = { key: this.#source().key, error };
  }

  /** Waits for a running load, which steady events would otherwise abort for ever. */
  #reloadSoon(ms: number): void {
    if (ms === 0) clearTimeout(this.#settling);
    else if (this.#settling !== undefined) return;
    this.#settling = setTimeout(() => {
      this.#settling = undefined;
      if (this.#task.status === TaskStatus.PENDING) this.#reloadSoon(SETTLE_MS);
      else void this.#task.run();
    }, ms);
  }
}
