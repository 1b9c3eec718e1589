import type { ClusterNode, ClusterStatus } from '../../../schemas/methods/cluster.ts';
import type { Links } from './node/connect.ts';
import type { LocalCopy } from './node/local-copy.ts';
import type { ClusterNode as OwnNode } from './node/node.ts';

export interface StatusParts {
  node: OwnNode;
  links: Links;
  copy: LocalCopy;
}

export async function statusOf(cluster: StatusParts | undefined): Promise<ClusterStatus> {
  if (!cluster) return { leader: null, nodes: [], answeredBy: null, position: 0 };
  const { node, links, copy } = cluster;
  const rows = await links.leases.nodes();
  const { leader, position } = await node.look();
  const nodes = rows.map(({ address, isAlive, version, programs, ...reported }): ClusterNode => {
    const own = { state: node.state, position: copy.soundPosition };
    const { state, position: reached } = address === node.address ? own : reported;
    const role = address === leader ? 'leader' : isAlive ? 'follower' : 'down';
    const behind = role === 'leader' ? 0 : Math.max(0, position - reached);
    return { address, role, behind, state: role === 'down' ? 'down' : state, version, programs };
  });
  return { leader, nodes, answeredBy: node.address, position };
}
