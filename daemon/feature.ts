import type { Binding } from './rpc/method-table.ts';

/** A subject built on the core. It registers its jobs and listeners when it is opened. */
export interface Feature {
  methods: Binding[];
  /** Runs once the daemon serves, beside the jobs. */
  start?(): void;
  close?(): unknown;
}
