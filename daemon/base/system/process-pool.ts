/** A process that answers one request after another. */
export interface Pooled {
  process: { stop(): void; readonly exited: Promise<unknown> };
}

export interface PoolLimits<Member> {
  mostIdle: number;
  idleMs: number;
  /** Whether this one stays although it has been idle for `idleMs`. */
  keepsWarm?(member: Member): boolean;
}

/** Keeps processes warm between requests. Its owner starts them, and chooses which one serves a request. */
export class ProcessPool<Member extends Pooled> {
  readonly #limits: PoolLimits<Member>;
  readonly #all = new Set<Member>();
  readonly #idle = new Map<Member, NodeJS.Timeout>();
  #isClosed = false;

  constructor(limits: PoolLimits<Member>) {
    this.#limits = limits;
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  isIdle(member: Member): boolean {
    return this.#idle.has(member);
  }

  /** The most recently used of the idle ones that suit. */
  findIdle(suits: (member: Member) => boolean = () => true): Member | undefined {
    return [...this.#idle.keys()].findLast(suits);
  }

  /** Like `findIdle`. The caller must `park` or `retire` what it gets. */
  takeIdle(suits?: (member: Member) => boolean): Member | undefined {
    const member = this.findIdle(suits);
    if (member) this.#unpark(member);
    return member;
  }

  /** For a process that was just started. The caller must `park` or `retire` it. */
  add(member: Member): Member {
    this.#all.add(member);
    void member.process.exited.then(() => {
      this.#all.delete(member);
      if (this.isIdle(member)) this.retire(member);
    });
    return member;
  }

  park(member: Member): void {
    if (this.#isClosed || !this.#all.has(member)) return this.retire(member);
    const timer = setTimeout(() => {
      if (this.#limits.keepsWarm?.(member)) timer.refresh();
      else this.retire(member);
    }, this.#limits.idleMs).unref();
    const [oldest] = this.#idle.set(member, timer).keys();
    if (oldest && this.#idle.size > this.#limits.mostIdle) this.retire(oldest);
  }

  retire(member: Member): void {
    this.#unpark(member);
    member.process.stop();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    const members = [...this.#all];
    for (const member of members) this.retire(member);
    await Promise.all(members.map(({ process }) => process.exited));
  }

  #unpark(member: Member): void {
    clearTimeout(this.#idle.get(member));
    this.#idle.delete(member);
  }
}
