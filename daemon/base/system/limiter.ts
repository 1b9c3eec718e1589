/** Gives a place back. Only the first call counts. */
export type Release = () => void;

/** Lets at most `width` holders in at once, in the order they came. A width of 1 makes it a mutex. */
export class Limiter {
  readonly #width: number;
  readonly #waiting = new Set<() => void>();
  #taken = 0;

  constructor(width: number) {
    this.#width = width;
  }

  get waiting(): number {
    return this.#waiting.size;
  }

  get isIdle(): boolean {
    return this.#taken === 0;
  }

  /** `signal` ends only the wait. */
  async take(signal?: AbortSignal): Promise<Release> {
    signal?.throwIfAborted();
    if (this.#taken < this.#width) this.#taken++;
    else await this.#wait(signal);
    let isHeld = true;
    return () => {
      if (isHeld) this.#passOn();
      isHeld = false;
    };
  }

  async run<Result>(task: () => Promise<Result>, signal?: AbortSignal): Promise<Result> {
    const release = await this.take(signal);
    try {
      return await task();
    } finally {
      release();
    }
  }

  #wait(signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const enter = (): void => {
        signal?.removeEventListener('abort', leave);
        resolve();
      };
      const leave = (): void => {
        this.#waiting.delete(enter);
        reject(signal?.reason);
      };
      signal?.addEventListener('abort', leave, { once: true });
      this.#waiting.add(enter);
    });
  }

  #passOn(): void {
    const [next] = this.#waiting;
    if (next) {
      this.#waiting.delete(next);
      next();
    } else this.#taken--;
  }
}

/** A `Limiter` for each key. A key that nobody holds costs nothing. */
export class KeyedLimiter<Key> {
  readonly #width: number;
  readonly #limiters = new Map<Key, Limiter>();

  constructor(width: number) {
    this.#width = width;
  }

  isIdle(key: Key): boolean {
    return !this.#limiters.has(key);
  }

  async take(key: Key, signal?: AbortSignal): Promise<Release> {
    signal?.throwIfAborted();
    const limiter = this.#limiters.get(key) ?? new Limiter(this.#width);
    this.#limiters.set(key, limiter);
    const release = await limiter.take(signal);
    return () => {
      release();
      if (limiter.isIdle && this.#limiters.get(key) === limiter) this.#limiters.delete(key);
    };
  }

  async run<Result>(key: Key, task: () => Promise<Result>, signal?: AbortSignal): Promise<Result> {
    const release = await this.take(key, signal);
    try {
      return await task();
    } finally {
      release();
    }
  }
}
