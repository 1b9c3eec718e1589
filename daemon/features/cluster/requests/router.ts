import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../../schemas/errors.ts';
import { inDoubt } from '../log/term.ts';
import { Diverged } from '../node/local-copy.ts';
import type { ClusterNode } from '../node/node.ts';
import type { Scope, Scopes } from '../scopes/scopes.ts';
import type { Forward } from './calls.ts';
import { MOST_HOPS, NotSent, type Peers } from './peers.ts';

/** A follower that is further behind, as while it fetches a large push, leaves the request to the leader. */
const CATCH_UP_MS = 1000;
const RETRY_MS = 50;

export interface Task<Result> {
  signal: AbortSignal;
  /** How many nodes have passed it on. */
  hops?: number;
  /** It may be tried again, here or `there`, if it sets `scope.needsLeader`. Absent if only the leader is to do it. */
  here?: (scope: Scope) => Promise<Result>;
  /** Absent if only this node can do it. */
  there?: ((forward: Forward) => Promise<Result>) | undefined;
  /** The result goes on using the scope, and will close it. */
  keepsScope?: (result: Result) => boolean;
}

interface Parts {
  node: ClusterNode;
  scopes: Scopes;
  peers: Peers;
  /** How long a request waits for there to be a leader. */
  patienceMs: number;
}

/** Decides where a request is answered: here if this node is current and may, and otherwise by the leader. */
export class Router {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async dispatch<Result>(task: Task<Result>): Promise<Result> {
    const { node, peers, patienceMs } = this.#parts;
    const { signal, hops = 0, here, there } = task;
    let needsLeader = false;
    for (const deadline = performance.now() + patienceMs; ; await sleep(RETRY_MS)) {
      signal.throwIfAborted();
      const head = await node.look();
      const leader = hops < MOST_HOPS && head.leader !== node.address ? head.leader : null;
      const canTryHere = here && (!needsLeader || node.takesWrites);
      if (canTryHere && (await node.reach(head, CATCH_UP_MS, { isInHurry: Boolean(there && leader) }))) {
        const tried = await this.#try(task, here);
        if (tried) return tried.result;
        needsLeader = true;
      }
      try {
        if (leader && there)
          return await there((port, ...request) => peers.send(leader, port, hops + 1, ...request));
      } catch (error) {
        if (!(error instanceof NotSent)) throw error;
      }
      if (node.state === 'diverged') throw new AppError('unavailable', new Diverged().message);
      if (performance.now() < deadline) continue;
      const why =
        !there || (!needsLeader && here)
          ? 'this node is not current, and reaches no leader'
          : 'the cluster has no leader that this node can reach';
      throw new AppError('unavailable', `${why}; try again later`);
    }
  }

  /** For a later request on a connection that was dispatched before. */
  async confirm(waitMs = this.#parts.patienceMs): Promise<void> {
    const { node } = this.#parts;
    if (!(await node.reach(await node.look(), waitMs)))
      throw new AppError('unavailable', 'this node is not current; try again later');
  }

  /** Undefined if it needs the leader. */
  async #try<Result>(
    { keepsScope, hops = 0 }: Task<Result>,
    here: (scope: Scope) => Promise<Result>,
  ): Promise<{ result: Result } | undefined> {
    const { scopes } = this.#parts;
    const scope = scopes.open();
    scope.isForwarded = hops > 0;
    let isKept = false;
    try {
      const result = await new Promise<Result>((resolve, reject) => {
        scope.onOrphaned = () => reject(inDoubt());
        scopes.run(scope, () => here(scope)).then(resolve, reject);
      });
      isKept = keepsScope?.(result) ?? false;
      return scope.needsLeader && !isKept ? undefined : { result };
    } catch (error) {
      if (scope.needsLeader) return undefined;
      throw error;
    } finally {
      if (!isKept) scopes.close(scope);
    }
  }
}
