import { z } from 'zod';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { Scheduler } from '../../../base/background/scheduler.ts';
import { jsonReply } from '../../../base/http/exchange.ts';
import type { Route } from '../../../base/http/http-server.ts';
import { readJsonBody } from '../../../base/http/json-body.ts';
import type { Aside } from '../../../base/store/role.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import { reasonOf } from '../../../base/system/outage.ts';
import { settlesWithin } from '../../../base/system/settles-within.ts';
import type { ClusterNode } from '../node/node.ts';
import type { Scopes } from '../scopes/scopes.ts';
import { peerPath, peerRequest, postJson } from './calls.ts';
import type { Router } from './router.ts';

const NAME = 'asides';
const GATHER_MS = 1000;
const MOST_AT_ONCE = 500;
/** Beyond this, reads go unrecorded rather than fill the memory. */
const MOST_WAITING = 20_000;

const Asides = z.array(z.tuple([z.string(), z.unknown()]));

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  node: ClusterNode;
  scopes: Scopes;
  router: Router;
}

/** Brings what a follower's reads write, such as the journal of clones, to the leader in batches. */
export class AsideSender {
  readonly #parts: Parts;
  readonly #scheduler: Scheduler;
  readonly #waiting: Aside[] = [];
  #dueAt = 0;

  constructor(parts: Parts) {
    this.#parts = parts;
    const run = (signal: AbortSignal): Promise<void> => this.#flush(signal);
    const next = (): { dueAt: number; run: typeof run } | undefined =>
      this.#waiting.length > 0 ? { dueAt: this.#dueAt, run } : undefined;
    this.#scheduler = new Scheduler(
      { name: 'sending reads to the leader', graceMs: GATHER_MS, next },
      parts.log,
    );
    this.#scheduler.start();
  }

  add(aside: Aside): void {
    const { node, scopes, store } = this.#parts;
    scopes.run(undefined, () => {
      if (node.takesWrites) return void store.commitAside(aside);
      if (this.#waiting.length === 0) this.#dueAt = Date.now() + GATHER_MS;
      if (this.#waiting.length < MOST_WAITING) this.#waiting.push(aside);
      this.#scheduler.wake();
    });
  }

  readonly route: Route = async (request) => {
    if (request.path !== peerPath(NAME)) return undefined;
    await this.#commit(await readJsonBody(request, Asides, this.#parts.settings));
    return jsonReply(200, {});
  };

  async stop(): Promise<void> {
    await this.#scheduler.stop();
    if (this.#waiting.length > 0) await settlesWithin(this.#flush(AbortSignal.timeout(GATHER_MS)), GATHER_MS);
  }

  async #commit(asides: Aside[]): Promise<void> {
    const { store } = this.#parts;
    store.requireLeader();
    await Promise.all(asides.map((aside) => store.commitAside(aside)));
  }

  /** A batch that fails is dropped, since it may have arrived. */
  async #flush(signal: AbortSignal): Promise<void> {
    const batch = this.#waiting.splice(0, MOST_AT_ONCE);
    await this.#parts.router
      .dispatch<unknown>({
        signal,
        here: () => this.#commit(batch),
        there: (forward) => postJson(forward, 'peers', peerRequest(NAME, signal), batch),
      })
      .catch((error: unknown) =>
        this.#parts.log.warn({ reads: batch.length, reason: reasonOf(error) }, 'cannot record reads'),
      );
  }
}
