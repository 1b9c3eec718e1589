import type { Writer } from './tables.ts';

/** A write that nobody waits for, as plain data. */
export type Aside = [name: string, input: unknown];

/** What a store asks of its node in a cluster. */
export interface Role {
  readonly isLeader: boolean;
  /** Throws unless this node may write. The request in hand then goes to the leader. */
  requireLeader(): void;
  /** Resolves once the change is in the log, and then in the store. */
  commit<Result>(change: (writer: Writer) => Result): Promise<Result>;
  /** Has the leader call `Store.commitAside` soon. */
  sendAside(aside: Aside): void;
}
