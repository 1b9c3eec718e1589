import { access, constants, opendir, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { jsonReply } from '../../../base/http/exchange.ts';
import type { Route } from '../../../base/http/http-server.ts';
import type { DataFolder } from '../../../base/store/data-folder.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { isLive } from '../../../model/repos/records.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { Cluster } from '../../cluster/cluster.ts';

const FRESH_MS = 1000;
const PATIENCE_MS = 5000;
const { R_OK, W_OK, X_OK } = constants;

/**
 * However many ask, one probe runs at a time and at most one a second: on a dead network mount each
 * would hold one of Node's few file threads for good. The cause goes to the log, as anyone may ask.
 */
export function throttled(name: string, probe: () => Promise<void>, log: Log): () => Promise<boolean> {
  let verdict = Promise.resolve(true);
  let freshUntil = 0;
  let lastReason: string | undefined;
  return () => {
    if (performance.now() < freshUntil) return verdict;
    freshUntil = Infinity;
    const outcome = probe()
      .then(
        () => undefined,
        (error: Error) => error.message,
      )
      .finally(() => (freshUntil = performance.now() + FRESH_MS));
    const late = sleep(PATIENCE_MS, 'the disk does not answer', { ref: false });
    verdict = Promise.race([outcome, late]).then((reason) => {
      if (reason !== undefined && reason !== lastReason) log.error({ check: name, reason }, 'unhealthy');
      if (reason === undefined && lastReason !== undefined) log.info({ check: name }, 'healthy again');
      lastReason = reason;
      return reason === undefined;
    });
    return verdict;
  };
}

interface Parts {
  log: Log;
  store: Store;
  catalog: Catalog;
  pushes: Pushes;
  folder: DataFolder;
  cluster: Cluster | undefined;
}

/** `/_admin/health`. Open to anyone, so it says only which part fails. */
export function healthRoute({ store, folder, catalog, pushes, log, cluster }: Parts): Route {
  async function probeStore(): Promise<void> {
    store.events.get(store.events.lastId);
    await access(join(folder.storeDir, 'data.mdb'), R_OK | W_OK);
    if ((await statfs(folder.storeDir)).bavail === 0) throw new Error('the disk of the store is full');
  }

  // A full disk does not count here: pushes are refused in words, and all else still works.
  async function probeRepositories(): Promise<void> {
    await access(catalog.root, R_OK | W_OK | X_OK);
    const listing = await opendir(catalog.root);
    const isEmpty = !(await listing.read().finally(() => listing.close()));
    const repo = catalog.repos.find('name');
    // A node that joins has the store before the folders.
    if (isEmpty && repo && isLive(repo) && cluster?.node.state !== 'joining')
      throw new Error(`${catalog.root} is empty; is it mounted?`);
  }

  const checks = [throttled('store', probeStore, log), throttled('repositories', probeRepositories, log)];
  return async ({ path, query }) => {
    if (path !== '/_admin/health') return undefined;
    const [storeState, repositories] = await Promise.all(
      checks.map(async (check) => ((await check()) ? 'ok' : 'failing')),
    );
    const node = await cluster?.health();
    const checked = {
      store: storeState,
      repositories,
      ...(node && { cluster: node.isCurrent ? 'ok' : 'failing' }),
    };
    const isSound = Object.values(checked).every((state) => state === 'ok');
    const status = pushes.draining || node?.isStopping ? 'draining' : isSound ? 'ok' : 'failing';
    // For a load balancer that sends writes straight to the leader.
    const isWanted = new URLSearchParams(query).get('role') !== 'leader' || node?.role !== 'follower';
    return jsonReply(status === 'ok' && isWanted ? 200 : 503, { status, checks: checked, role: node?.role });
  };
}
