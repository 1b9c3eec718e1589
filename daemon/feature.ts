import type { Browsing } from './browse/browsing.ts';
import type { Route } from './http/http-server.ts';
import type { Traffic } from './http/traffic.ts';
import type { MemoryBudget } from './push/memory-budget.ts';
import type { Binding } from './rpc/method-table.ts';
import type { Identify } from './rpc/rpc-route.ts';
import type { DataFolder } from './store/data-folder.ts';
import type { Visits } from './vcs/visits.ts';

/** A subject built on the core. It registers its jobs and listeners when it is opened. */
export interface Feature {
  methods: Binding[];
  /** Asked before the routes of repositories and pages. */
  routes?: Route[];
  /** Runs once the daemon serves, beside the jobs. A failure stops the daemon. */
  start?(): void | Promise<void>;
  /** Stops taking work, and waits up to this long for what runs. */
  drain?(timeoutMs: number): Promise<unknown>;
  close?(): unknown;
}

/** All that a feature may build on. */
export interface Foundation extends Browsing {
  folder: DataFolder;
  visits: Visits;
  traffic: Traffic;
  budget: MemoryBudget;
  identify: Identify;
}
