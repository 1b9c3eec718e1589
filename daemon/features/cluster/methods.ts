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
      // It would otherwise wait for itself.
      scopes.writers.delete(scopes.current!);
      await cluster.handOver(to === undefined ? to : (URL.parse(to)?.origin ?? to));
      for (
        const deadline = Date.now() + 2 * settings.cluster_lease;
        !node.term && Date.now() < deadline;
        await sleep(25)
      )
        if (![null, node.address].includes((await node.look()).leader)) break;
      return statusOf(cluster);
    }),
  ];
}
