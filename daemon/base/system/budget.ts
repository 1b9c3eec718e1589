/** What a piece of work asks for. Amounts beyond what its size class may hold are cut down to that. */
export interface Claim {
  /** The work cannot start with less. */
  least: number;
  /** It can use this much, if that is free. */
  most?: number;
  /** Small work ends soon, and may use the part of the budget that large work must leave free. */
  isSmall: boolean;
}

/** One holder's part of a budget. It starts empty. */
export interface Share {
  readonly amount: number;
  /** Others wait for what it holds. */
  readonly isWanted: boolean;
  /** Gives back what it holds, waits its turn, and resolves with the amount granted. `signal` ends the wait. */
  take(claim: Claim, signal?: AbortSignal): Promise<number>;
  giveBack(): void;
}

interface Holder {
  caller: string;
  amount: number;
  isSmall: boolean;
  isClosed: boolean;
  waiter?: Waiter | undefined;
}

interface Waiter extends Required<Claim> {
  holder: Holder;
  grant(amount: number): void;
  refuse(reason: unknown): void;
}

/** The waiters of one size class, by caller. A caller that is served goes to the back. */
class RoundRobin {
  size = 0;
  readonly #queues = new Map<string, Set<Waiter>>();

  add(waiter: Waiter): void {
    const { caller } = waiter.holder;
    this.#queues.set(caller, (this.#queues.get(caller) ?? new Set()).add(waiter));
    this.size++;
  }

  remove(waiter: Waiter, wasServed: boolean): void {
    const { caller } = waiter.holder;
    const queue = this.#queues.get(caller)!;
    queue.delete(waiter);
    this.size--;
    if (wasServed || queue.size === 0) this.#queues.delete(caller);
    if (queue.size > 0) this.#queues.set(caller, queue);
  }

  /** The first waiter of each caller. */
  *heads(): Generator<Waiter> {
    for (const [first] of this.#queues.values()) yield first!;
  }
}

/**
 * Something scarce, such as memory or places for processes, that callers get in rotation. Large work leaves a quarter
 * of it to small work, and a caller that holds some leaves an eighth to other callers.
 */
export class Budget {
  readonly total: number;
  /** The most that all large work may hold. */
  readonly forLarge: number;
  readonly #reserve: number;
  readonly #small = new RoundRobin();
  readonly #large = new RoundRobin();
  readonly #heldBy = new Map<string, number>();
  #usedBySmall = 0;
  #usedByLarge = 0;

  constructor(total: number) {
    this.total = total;
    this.#reserve = Math.floor(total / 4);
    this.forLarge = total - this.#reserve;
  }

  get used(): number {
    return this.#usedBySmall + this.#usedByLarge;
  }

  get waiters(): number {
    return this.#small.size + this.#large.size;
  }

  /** Whether large work would get this much at once. */
  hasRoomFor(amount: number): boolean {
    return this.#large.size === 0 && amount <= this.#roomForLarge;
  }

  /** The share ends with `work`. */
  use<Result>(caller: string, work: (share: Share) => Promise<Result>): Promise<Result> {
    const holder = newHolder(caller);
    return Promise.resolve(this.#shareOf(holder))
      .then(work)
      .finally(() => this.#close(holder));
  }

  /** The share ends when `end` settles. There is no share without an end, so none can be forgotten. */
  shareUntil(caller: string, end: Promise<unknown>): Share {
    const holder = newHolder(caller);
    const close = (): void => this.#close(holder);
    end.then(close, close);
    return this.#shareOf(holder);
  }

  get #roomForLarge(): number {
    return Math.min(this.forLarge - this.#usedByLarge, this.total - this.used);
  }

  #shareOf(holder: Holder): Share {
    const isWanted = (): boolean => this.#large.size > 0 || (holder.isSmall && this.#small.size > 0);
    return {
      get amount() {
        return holder.amount;
      },
      get isWanted() {
        return isWanted();
      },
      take: (claim, signal) => this.#take(holder, claim, signal),
      giveBack: () => {
        this.#empty(holder);
        this.#admit();
      },
    };
  }

  #take(holder: Holder, claim: Claim, signal: AbortSignal | undefined): Promise<number> {
    const leave = (): void => {
      this.#stopWaiting(holder, signal?.reason);
      this.#admit();
    };
    return new Promise<number>((grant, refuse) => {
      signal?.throwIfAborted();
      if (holder.isClosed || holder.waiter) throw new Error('the share has ended, or waits already');
      const isSmall = claim.isSmall && this.#reserve > 0;
      const least = Math.min(claim.least, isSmall ? Math.ceil(this.#reserve / 2) : this.forLarge);
      this.#empty(holder);
      holder.waiter = { holder, least, most: claim.most ?? least, isSmall, grant, refuse };
      this.#queueOf(holder.waiter).add(holder.waiter);
      signal?.addEventListener('abort', leave);
      this.#admit();
    }).finally(() => signal?.removeEventListener('abort', leave));
  }

  #admit(): void {
    while (this.#admitSmall() || this.#admitLarge());
  }

  #admitSmall(): boolean {
    // While large work waits, small work keeps to its quarter, or it could starve the large.
    const room = Math.min(
      this.total - this.used,
      this.#large.size > 0 ? this.#reserve - this.#usedBySmall : Infinity,
    );
    for (const waiter of this.#small.heads()) {
      const forOthers = this.#heldBy.has(waiter.holder.caller) ? Math.floor(this.#reserve / 2) : 0;
      const own = Math.min(room, this.total - this.used - forOthers);
      if (waiter.least > own) continue;
      this.#grant(waiter, own / (1 + this.#small.size));
      return true;
    }
    return false;
  }

  #admitLarge(): boolean {
    const [waiter] = this.#large.heads();
    const room = this.#roomForLarge;
    if (!waiter || waiter.least > room) return false;
    // The quarter that is left lets the next large work start at once.
    this.#grant(waiter, Math.min(room / this.#large.size, 0.75 * this.forLarge));
    return true;
  }

  #grant(waiter: Waiter, fairPart: number): void {
    const { holder, least, most, isSmall } = waiter;
    this.#queueOf(waiter).remove(waiter, true);
    holder.waiter = undefined;
    holder.isSmall = isSmall;
    this.#charge(holder, Math.max(least, Math.floor(Math.min(most, fairPart))));
    waiter.grant(holder.amount);
  }

  #charge(holder: Holder, amount: number): void {
    const held = (this.#heldBy.get(holder.caller) ?? 0) + amount;
    if (held > 0) this.#heldBy.set(holder.caller, held);
    else this.#heldBy.delete(holder.caller);
    if (holder.isSmall) this.#usedBySmall += amount;
    else this.#usedByLarge += amount;
    holder.amount += amount;
  }

  #empty(holder: Holder): void {
    this.#charge(holder, -holder.amount);
  }

  #stopWaiting(holder: Holder, reason: unknown): void {
    const { waiter } = holder;
    if (!waiter) return;
    this.#queueOf(waiter).remove(waiter, false);
    holder.waiter = undefined;
    waiter.refuse(reason);
  }

  #close(holder: Holder): void {
    holder.isClosed = true;
    if (holder.waiter) this.#stopWaiting(holder, new Error('the share has ended'));
    this.#empty(holder);
    this.#admit();
  }

  #queueOf({ isSmall }: Waiter): RoundRobin {
    return isSmall ? this.#small : this.#large;
  }
}

const newHolder = (caller: string): Holder => ({ caller, amount: 0, isSmall: true, isClosed: false });
