import type { Finding } from '../../../schemas/methods/doctor.ts';
import { DataFolder } from '../../base/store/data-folder.ts';
import type { Database } from './log/database.ts';
import { checkCluster, type Links, openLinks } from './node/connect.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { reasonOf } from '../../base/system/outage.ts';
import { ok, problem, warning } from '../findings.ts';
import { forEachUsed } from './node/collector.ts';
import { statusOf, type StatusParts } from './status.ts';

interface Examined extends StatusParts {
  ping(address: string): Promise<void>;
}

const attempt = (check: string, work: () => Promise<Finding[]>): Promise<Finding[]> =>
  work().catch((error: unknown) => [problem(check, reasonOf(error))]);

/** For `faliro doctor`, as this node sees them. */
export async function examineCluster(cluster: Examined, settings: Settings): Promise<Finding[]> {
  const found = await Promise.all([
    examineServers(cluster.links, settings),
    attempt('nodes', () => examineNodes(cluster)),
  ]);
  const advice = 'Set it to the address of the load balancer.';
  const ofUrl = settings.canonical_url
    ? []
    : [warning('canonical_url', 'links in mail and webhooks name whichever node leads', advice)];
  return [...found.flat(), ...ofUrl];
}

/** Without a daemon: whether one could start with these settings. */
export const examineLinks = (settings: Settings): Promise<Finding[]> =>
  attempt('cluster', async () => {
    const links = await openLinks(settings);
    try {
      await checkCluster(links, new DataFolder(settings.data_dir));
      return await examineServers(links, settings);
    } finally {
      await links.close();
    }
  });

async function examineServers({ database, objects }: Links, settings: Settings): Promise<Finding[]> {
  const found = await Promise.all([
    attempt('cluster_url', async () => [await examineDatabase(database)]),
    attempt('cluster_objects', async () => {
      await objects.probe();
      return [ok('cluster_objects', `${settings.cluster_objects} takes writes`)];
    }),
  ]);
  return found.flat();
}

async function examineDatabase(database: Database): Promise<Finding> {
  const [facts] = await database.query<{ version: string; fsync: string; isAsynchronous: boolean }>(
    `SELECT current_setting('server_version') AS version, current_setting('fsync') AS fsync,
       current_setting('synchronous_standby_names') = '' AND EXISTS (SELECT FROM pg_stat_replication) AS "isAsynchronous"`,
  );
  const { version, fsync, isAsynchronous } = facts!;
  if (fsync === 'off')
    return warning('cluster_url', 'PostgreSQL runs with fsync = off, so a power cut can lose writes');
  const advice = 'Set synchronous_standby_names.';
  return isAsynchronous
    ? warning('cluster_url', 'its standby is asynchronous, so a failover can lose writes', advice)
    : ok('cluster_url', `PostgreSQL ${version}`);
}

async function examineNodes(cluster: Examined): Promise<Finding[]> {
  const { leader, nodes } = await statusOf(cluster);
  const own = nodes.find(({ address }) => address === cluster.node.address);
  const findings = nodes.map(async ({ address, role, state, version, programs }) => {
    const check = `node ${address}`;
    if (state === 'down') return warning(check, 'it has stopped reporting');
    if (state === 'diverged')
      return problem(
        check,
        'it holds changes that the log has lost',
        'Save them with `faliro cluster leave --force`, and join anew.',
      );
    const failure = await cluster.ping(address).then(() => undefined, reasonOf);
    if (failure !== undefined)
      return problem(check, `this node cannot reach it: ${failure}`, 'Check its cluster_address and host.');
    if (own && (version !== own.version || programs !== own.programs))
      return warning(
        check,
        `it has Faliro ${version}, ${programs}; this node has ${own.version}, ${own.programs}`,
        'Finish the upgrade.',
      );
    return ok(check, `${role}, ${state}${address === cluster.node.address ? ' (the one examined)' : ''}`);
  });
  return [
    ...(leader ? [] : [problem('leader', 'there is none, so writes fail')]),
    ...(await Promise.all(findings)),
  ];
}

/** For `faliro check`: the object store must have all that a new node would ask for. */
export async function findLostObjects({ copy, links }: Examined): Promise<string[]> {
  const lost = new Set((await links.clusterLog.snapshots())[0]?.objects);
  await forEachUsed(copy.manifest, (key) => lost.add(key));
  for await (const key of links.objects.list()) lost.delete(key);
  if (lost.size === 0) return [];
  // Those that were replaced meanwhile do not count.
  const still = new Set((await links.clusterLog.snapshots())[0]?.objects.filter((key) => lost.has(key)));
  await forEachUsed(copy.manifest, (key) => lost.has(key) && still.add(key));
  const [first] = still;
  return first
    ? [
        `the object store lacks ${still.size} of the cluster's objects, such as ${first}, so no new node can join`,
      ]
    : [];
}
