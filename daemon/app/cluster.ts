import { setTimeout as sleep } from 'node:timers/promises';
import type { Background } from '../base/background/scheduler.ts';
import { handlerOf, type Route } from '../base/http/http-server.ts';
import { upgradeStore } from '../base/store/format.ts';
import { Cluster } from '../features/cluster/cluster.ts';
import type { Duties } from '../features/cluster/node/node.ts';
import type { Port } from '../features/cluster/requests/envelope.ts';
import { noLongerLeader } from '../features/cluster/scopes/scopes.ts';
import type { Base } from './base.ts';
import type { Model } from './model.ts';
import type { Vcs } from './vcs.ts';
import type { WayIn } from './way-in.ts';

export const openCluster = (parts: Base & Model & Vcs, isStandIn: boolean): Cluster =>
  new Cluster({ ...parts, scratchDir: parts.folder.scratchDir, isStandIn }, parts.clusterLinks!);

/** One route for each port, in the place of all its own. */
export function behindFront(
  cluster: Cluster,
  { log }: Base,
  routes: Record<Port, Route[]>,
): Record<'web' | 'control', Route[]> {
  const front = cluster.front({
    web: handlerOf(routes.web, log),
    control: handlerOf(routes.control, log),
    peers: handlerOf([...routes.peers, ...cluster.peerRoutes], log),
  });
  return { web: [front.route('web')], control: [front.route('control')] };
}

export function dutiesOf(
  { store, layout, turns, pushes }: Base & Model & Vcs & WayIn,
  recover: () => Promise<void>,
  background: Background,
): Duties {
  return {
    async start() {
      await upgradeStore(store);
      await recover();
      await background.start();
    },
    stop: () => background.stop().then(() => {}),
    async abandon() {
      await pushes.cancelAll(noLongerLeader());
      while (!turns.areIdle) await sleep(25);
      await layout.exclusively(() => Promise.resolve());
    },
    // A resumable upload is pushed without its request.
    isBusy: () => pushes.running.some(({ request }) => request.cause === 'upload'),
  };
}
