import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../schemas/errors.ts';
import { getClusterStatus, handOverLead } from '../../../schemas/methods/cluster.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { bind, type Binding } from '../feature.ts';
import type { Cluster } from './cluster.ts';
import { statusOf } from './status.ts';

export function clusterMethods({
  settings,
  cluster,
}: {
  settings: Settings;
  cluster: Cluster | undefined;
}): Binding[] {
  return [
    bind(getClusterStatus, () => statusOf(cluster)),
    bind(handOverLead, async ({ to }) => {
      if (!cluster) throw new AppError('conflict', 'this server is not part of a cluster');
      const { node, scopes } = cluster;
      // A hand-over waits for all requests that write, and this one counts among them.
      scopes.writers.delete(scopes.current!);
      await cluster.handOver(to === undefined ? to : (URL.parse(to)?.origin ?? to));
      const hasSuccessor = async (): Promise<boolean> =>
        ![null, node.address].includes((await node.look()).leader);
      const deadline = Date.now() + 2 * settings.cluster_lease;
      while (!node.term && Date.now() < deadline && !(await hasSuccessor())) await sleep(25);
      return statusOf(cluster);
    }),
  ];
}
