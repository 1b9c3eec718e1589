import type { Method } from '../../schemas/method.ts';
import type { Background } from '../base/background/scheduler.ts';
import type { Route } from '../base/http/http-server.ts';
import type { Handler, MethodBinding, MethodTable } from '../base/rpc/method-table.ts';
import type { Caller } from '../model/accounts/caller.ts';

export type Binding = MethodBinding<Caller>;

export function bind<M extends Method>(method: M, handler: Handler<M, Caller>): Binding {
  return { method, handler: handler as Binding['handler'] };
}

/** What a feature adds to the daemon. It registers its jobs and listeners when it is opened. */
export interface Feature {
  methods: Binding[];
  /** Asked before the routes of repositories and pages. */
  routes?: Route[];
  /** The same for routes that call methods. */
  routesOver?(table: MethodTable<Caller>): Route[];
  /** Those about this process, which a cluster's node answers even if it is not current. */
  nodeRoutes?: Route[];
  /** Those that only other nodes of a cluster can reach. */
  peerRoutes?: Route[];
  /** Runs beside the jobs, and so in a cluster only on the leader. */
  background?: Background;
  /** Runs once the daemon serves, on every node. A failure stops the daemon. */
  start?(): void | Promise<void>;
  /** Stops taking work, and waits up to this long for what runs. */
  drain?(timeoutMs: number): Promise<unknown>;
  close?(): unknown;
}
