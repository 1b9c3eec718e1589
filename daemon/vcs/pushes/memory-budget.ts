interface Waiter {
  bytes: number;
  since: number;
  grant(): void;
}

/** After this long in the queue, nobody overtakes. */
const PATIENCE_MS = 30_000;

/** Memory shared by all pushes. Small ones may overtake a large one that waits, but not for ever. */
export class MemoryBudget {
  readonly total: number;
  #free: number;
  #waiting: Waiter[] = [];

  constructor(total: number) {
    this.total = total;
    this.#free = total;
  }

  get used(): number {
    return this.total - this.#free;
  }

  get waiters(): number {
    return this.#waiting.length;
  }

  tryTake(bytes: number): boolean {
    const oldest = this.#waiting[0];
    if (bytes > this.#free || (oldest && Date.now() - oldest.since > PATIENCE_MS)) return false;
    this.#free -= bytes;
    return true;
  }

  take(bytes: number, signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const leave = (): void => {
        this.#waiting = this.#waiting.filter((other) => other !== waiter);
        this.#admit();
        reject(signal.reason);
      };
      const grant = (): void => {
        signal.removeEventListener('abort', leave);
        resolve();
      };
      const waiter = { bytes, since: Date.now(), grant };
      signal.addEventListener('abort', leave, { once: true });
      this.#waiting.push(waiter);
      this.#admit();
    });
  }

  release(bytes: number): void {
    this.#free += bytes;
    this.#admit();
  }

  #admit(): void {
    let blocked = false;
    this.#waiting = this.#waiting.filter((waiter) => {
      if (blocked || waiter.bytes > this.#free) {
        blocked ||= Date.now() - waiter.since > PATIENCE_MS;
        return true;
      }
      this.#free -= waiter.bytes;
      waiter.grant();
      return false;
    });
  }
}
