import { createContext, Script } from 'node:vm';

const scope: { work?: () => unknown } = createContext({});
const script = new Script('work()');

/**
 * Undefined if `work` runs out of time. V8 stops it even inside a regular expression, and the thread lives
 * on with its loaded libraries. No `finally` runs, so `work` must not load or half change anything shared.
 */
export function within<Result>(ms: number, work: () => Result): Result | undefined {
  if (ms < 1) return undefined;
  scope.work = work;
  try {
    return script.runInContext(scope, { timeout: Math.floor(ms) }) as Result;
  } catch (error) {
    // It belongs to the script's realm, so it is no instance of our Error.
    if ((error as { code?: unknown }).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return undefined;
    throw error;
  } finally {
    delete scope.work;
  }
}

/** Time that several pieces of work share. What happens between them is not counted. */
export class TimeBudget {
  #leftMs: number;

  constructor(ms: number) {
    this.#leftMs = ms;
  }

  get isSpent(): boolean {
    return this.#leftMs < 1;
  }

  spend<Result>(work: () => Result): Result | undefined {
    const start = performance.now();
    const result = within(this.#leftMs, work);
    this.#leftMs -= performance.now() - start;
    return result;
  }
}
