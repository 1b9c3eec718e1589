import { statfs } from 'node:fs/promises';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { EventData } from '../../../../schemas/events/index.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { JobQueue } from '../../../base/background/job-queue.ts';
import type { Traffic } from '../../../base/http/traffic.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Budget } from '../../../base/system/budget.ts';
import { version } from '../../../base/system/version.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Downloads } from '../../../vcs/downloads/downloads.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { requestKind } from './request-kind.ts';

interface Parts {
  settings: Settings;
  store: Store;
  jobs: JobQueue;
  catalog: Catalog;
  pushes: Pushes;
  traffic: Traffic;
  memory: Budget;
  downloads: Downloads;
  cluster: Cluster | undefined;
}

/** Starts to count. No label holds anything that a user chose. */
export function startMetrics(parts: Parts): Registry {
  const registry = new Registry();
  // The process's CPU, memory, open files, garbage collection and event-loop delay.
  collectDefaultMetrics({ register: registry });
  for (const add of [addRequests, addPushes, addDownloads, addJobs, addServer, addCluster])
    add(parts, registry);
  return registry;
}

function named(registry: Registry, name: string, help: string, labelNames: string[] = []) {
  return { name: `faliro_${name}`, help, labelNames, registers: [registry] };
}

function addGauge(registry: Registry, name: string, help: string, read: () => number): void {
  const gauge: Gauge = new Gauge({ ...named(registry, name, help), collect: () => gauge.set(read()) });
}

function addRequests(
  { traffic, settings }: { settings: Settings; traffic: Traffic },
  registry: Registry,
): void {
  const requests = new Counter(
    named(registry, 'http_requests_total', 'Answered requests.', ['kind', 'status']),
  );
  const waits = new Histogram({
    ...named(registry, 'http_response_seconds', 'Time until a reply begins.', ['kind']),
    buckets: [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60],
  });
  traffic.on('answered', (request, status, seconds) => {
    const kind = requestKind(request, settings.url_prefix);
    requests.inc({ kind, status });
    waits.observe({ kind }, seconds);
  });
  addGauge(registry, 'http_requests_running', 'Requests in progress.', () => traffic.requests);
  addGauge(registry, 'websockets_open', 'Open WebSockets.', () => traffic.sockets);
}

function addPushes({ store, pushes, memory }: Parts, registry: Registry): void {
  const ended = new Counter(
    named(registry, 'pushes_total', 'Ended pushes: `ok`, or the error code.', ['outcome']),
  );
  const received = new Counter(named(registry, 'push_bytes_total', 'Bytes that ended pushes sent.'));
  const phases = new Counter(named(registry, 'push_phase_seconds_total', 'Their time by phase.', ['phase']));
  const lengths = new Histogram({
    ...named(registry, 'push_seconds', 'Their whole time.'),
    buckets: [0.1, 0.5, 2, 10, 60, 300, 1800, 7200],
  });
  ended.inc({ outcome: 'ok' }, 0);
  store.onEvent((event) => {
    if (event.type !== 'push.finished' && event.type !== 'push.failed') return;
    const data = event.data as EventData<'push.finished' | 'push.failed'>;
    // A cluster's followers hear of the leader's pushes too, and a sum over the nodes must count each once.
    if (data.cause === 'disk' || !store.isLeader) return;
    ended.inc({ outcome: 'code' in data ? data.code : 'ok' });
    received.inc(data.bytes);
    const times = Object.entries(data.phaseMs);
    for (const [phase, ms] of times) phases.inc({ phase }, ms / 1000);
    lengths.observe(times.reduce((sum, [, ms]) => sum + ms, 0) / 1000);
  });
  addGauge(registry, 'pushes_running', 'Pushes in progress.', () => pushes.count);
  addGauge(registry, 'push_memory_used_bytes', 'What pushes hold of push_memory.', () => memory.used);
  addGauge(registry, 'push_memory_limit_bytes', 'The setting push_memory.', () => memory.total);
  addGauge(registry, 'push_memory_waiters', 'Pushes that wait for memory.', () => memory.waiters);
}

function addDownloads({ downloads }: Parts, registry: Registry): void {
  addGauge(
    registry,
    'downloads_open',
    'Downloads that are being made, wait, or are being read.',
    () => downloads.open,
  );
  addGauge(registry, 'downloads_waiting', 'Downloads that wait to be made.', () => downloads.waiting);
  addGauge(
    registry,
    'download_spool_bytes',
    'What downloads hold of download_spool_size.',
    () => downloads.space.used,
  );
}

function addJobs({ jobs }: { jobs: JobQueue }, registry: Registry): void {
  const attempts = new Counter(
    named(registry, 'job_attempts_total', 'Ended attempts at jobs.', ['kind', 'outcome']),
  );
  jobs.attempts.on('ended', (kind, outcome) => attempts.inc({ kind, outcome }));
  addGauge(registry, 'jobs_unfinished', 'Jobs that wait or run.', () => jobs.records.count('unfinished'));
}

function addCluster({ cluster }: Parts, registry: Registry): void {
  if (!cluster) return;
  const { node, copy } = cluster;
  const gauges: [name: string, help: string, read: () => number | boolean][] = [
    ['leader', '1 on the leader.', () => node.term !== undefined],
    ['ready', '1 while this node has all files.', () => node.isServing],
    ['database_up', '1 while PostgreSQL answers.', () => node.watcher.failingSince === undefined],
    ['epoch', 'Grows with each change of leader.', () => node.watcher.last?.epoch ?? 0],
    ['position', 'The last entry of the log that this node has applied.', () => copy.place.position],
    [
      'behind_entries',
      'Entries that it knows of and lacks.',
      () => Math.max(0, (node.watcher.last?.position ?? 0) - copy.place.position),
    ],
    ['nodes_alive', 'Nodes that report.', () => node.heartbeat.nodes.filter(({ isAlive }) => isAlive).length],
  ];
  for (const [name, help, read] of gauges) addGauge(registry, `cluster_${name}`, help, () => Number(read()));
}

function addServer({ store, pushes, settings, catalog }: Parts, registry: Registry): void {
  new Gauge(named(registry, 'build_info', 'Always 1.', ['version'])).set({ version }, 1);
  addGauge(registry, 'draining', '1 while the server is stopping.', () => Number(pushes.draining));
  addGauge(registry, 'repositories', 'Repositories, without deleted ones.', () =>
    catalog.repos.count('name'),
  );
  const alarms = new Counter(named(registry, 'repository_alarms_total', 'Times that damage was found.'));
  store.onEvent(({ type }) => type === 'repo.alarm' && alarms.inc());

  const free: Gauge = new Gauge({
    ...named(registry, 'disk_free_bytes', 'Free space; absent if the folder is unusable.', ['folder']),
    async collect() {
      for (const folder of ['data_dir', 'repos_dir'] as const) {
        const disk = await statfs(settings[folder]).catch(() => undefined);
        if (disk) free.set({ folder }, disk.bavail * disk.bsize);
        else free.remove({ folder });
      }
    },
  });
}
