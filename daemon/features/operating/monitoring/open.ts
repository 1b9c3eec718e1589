import { hash, timingSafeEqual } from 'node:crypto';
import type { Registry } from 'prom-client';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { JobQueue } from '../../../base/background/job-queue.ts';
import { textReply } from '../../../base/http/exchange.ts';
import type { Route } from '../../../base/http/http-server.ts';
import type { Traffic } from '../../../base/http/traffic.ts';
import type { DataFolder } from '../../../base/store/data-folder.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Budget } from '../../../base/system/budget.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Downloads } from '../../../vcs/downloads/downloads.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import type { Feature } from '../../feature.ts';
import { openDoctor } from '../doctor/open.ts';
import { healthRoute } from './health.ts';

const digest = (text: string): Buffer => hash('sha256', text, 'buffer');

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  jobs: JobQueue;
  catalog: Catalog;
  backends: Backends;
  pushes: Pushes;
  folder: DataFolder;
  traffic: Traffic;
  memory: Budget;
  downloads: Downloads;
  cluster: Cluster | undefined;
}

export function openMonitoring(parts: Parts): Feature {
  const token = parts.settings.metrics_token;
  let registry: Promise<Registry> | undefined;
  const metrics = (): Promise<Registry> =>
    (registry ??= import('./metrics.ts').then(({ startMetrics }) => startMetrics(parts)));
  /** Scrapes that overlap share one reading, so that a dead disk holds up only one. */
  let reading: Promise<string> | undefined;

  /** `/_admin/metrics`. Needs `metrics_token`, which opens nothing else. */
  const metricsRoute: Route = async ({ path, headers }) => {
    if (path !== '/_admin/metrics') return undefined;
    if (!token) return textReply(404, 'metrics are off; the server setting metrics_token switches them on');
    const given = /^Bearer +(\S+)$/i.exec(headers.get('authorization') ?? '')?.[1] ?? '';
    if (!timingSafeEqual(digest(given), digest(token)))
      return textReply(401, 'send metrics_token as a Bearer token', { 'www-authenticate': 'Bearer' });
    const source = await metrics();
    reading ??= source.metrics().finally(() => (reading = undefined));
    const type = { 'content-type': source.contentType, 'cache-control': 'no-store' };
    return { status: 200, headers: type, body: await reading };
  };

  const doctor = openDoctor(parts);
  return {
    methods: doctor.methods,
    nodeRoutes: [healthRoute(parts), metricsRoute],
    routes: doctor.routes,
    async start() {
      if (token) await metrics();
    },
  };
}
