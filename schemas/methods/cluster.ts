import { z } from 'zod';
import { method } from '../method.ts';

const adminOnly = [{ needs: 'admin' }] as const;

export const NodeState = z
  .enum(['ready', 'joining', 'stopping', 'diverged', 'down'])
  .describe(
    '`joining`: it is fetching or checking its files. `diverged`: it holds changes that the log has lost. Both pass requests on to the leader.',
  );
export type NodeState = z.infer<typeof NodeState>;

export const ClusterNode = z
  .object({
    address: z.string().describe('Its `cluster_address`.'),
    role: z.enum(['leader', 'follower', 'down']),
    behind: z.int().describe('Entries of the log that it has not applied, as of its last report.'),
    state: NodeState,
    version: z.string(),
    programs: z.string().describe('Its versions of git and hg.'),
  })
  .meta({ id: 'ClusterNode' });
export type ClusterNode = z.infer<typeof ClusterNode>;

export const ClusterStatus = z
  .object({
    leader: z.string().nullable().describe('Its address. Null while there is none.'),
    nodes: z
      .array(ClusterNode)
      .describe('Empty for a daemon on its own. A node that has died is listed for a day.'),
    answeredBy: z.string().nullable().describe('The address of the node that gave this answer.'),
    position: z.int().describe('The number of the last entry in the log.'),
  })
  .meta({ id: 'ClusterStatus' });
export type ClusterStatus = z.infer<typeof ClusterStatus>;

export const getClusterStatus = method('cluster.status', {
  summary: "Lists a cluster's nodes, with their roles and how far they are behind.",
  effect: 'read',
  permission: adminOnly,
  params: {},
  result: ClusterStatus,
});

export const handOverLead = method('cluster.handOver', {
  summary: 'Makes another node the leader, once the running writes have ended. New ones wait meanwhile.',
  effect: 'write',
  permission: adminOnly,
  params: {
    to: z.string().max(2000).optional().describe('Its address. If absent, the node that is least behind.'),
  },
  result: ClusterStatus,
});
