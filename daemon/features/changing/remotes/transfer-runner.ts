import { once } from 'node:events';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import type { RepoType } from '../../../../schemas/history.ts';
import { watchDisk } from '../../../../schemas/settings/free-disk.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { formatBytes } from '../../../../schemas/units.ts';
import type { JobRun } from '../../../base/background/job.ts';
import type { Outbound } from '../../../base/outbound/outbound.ts';
import { unsealCredentials } from '../../../base/outbound/sealed-urls.ts';
import { hideCredentials } from '../../../base/outbound/urls.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { checkFreeSpace } from '../../../base/system/free-space.ts';
import { abortWith } from '../../../base/system/signals.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import { STAGING } from '../../../model/repos/layout.ts';
import type { RemoteSource, Transfers, Work } from '../../../vcs/contract/transfer.ts';
import type { Pusher } from '../../../vcs/pushes/pusher.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import { LfsClient } from './connection/lfs-client.ts';
import { askForEndpoint, type FindEndpoint } from './connection/lfs-endpoint.ts';
import { RemoteProxy } from './connection/remote-proxy.ts';
import { SshTunnel } from './connection/ssh-tunnel.ts';
import type { StoredRemote } from './remote-urls.ts';

/** A remote, or a repository of ours. */
export type StoredSource = StoredRemote | { repoId: number };

export type RemoteConnection = RemoteSource & { lfs: LfsClient };
export type Connection = RemoteConnection | { path: string };

interface Purpose {
  type: RepoType;
  /** Gets a receipt if the remote sends too much. */
  pusher?: Pusher;
  /** Bounds what the remote may send; none if 0 or absent. */
  quota?: number;
}

interface Parts {
  settings: Settings;
  instanceKey: InstanceKey;
  catalog: Catalog;
  holds: Holds;
  pushes: Pushes;
  transfers: Transfers;
}

/** Gives a fork, import, pull or mirror its folders, its limits and the way to the other side, and clears up after it. */
export class TransferRunner {
  readonly #parts: Parts;
  readonly #scratchDir: string;
  readonly #outbound: Outbound;

  constructor(parts: Parts, scratchDir: string, outbound: Outbound) {
    this.#parts = parts;
    this.#scratchDir = scratchDir;
    this.#outbound = outbound;
  }

  async run<Stored extends StoredSource, Result>(
    stored: Stored,
    purpose: Purpose,
    run: Pick<JobRun, 'signal' | 'report'>,
    task: (
      source: Stored extends StoredRemote ? RemoteConnection : Connection,
      work: Work,
    ) => Promise<Result>,
  ): Promise<Result> {
    const { catalog, settings, pushes } = this.#parts;
    await this.#checkDisk();
    await mkdir(join(catalog.root, STAGING), { recursive: true });
    const stagingDir = await mkdtemp(join(catalog.root, STAGING, 'transfer-'));
    const privateDir = await mkdtemp(join(this.#scratchDir, 'transfer-'));
    const stop = new AbortController();
    abortWith(stop, run.signal);
    const timer = setTimeout(() => {
      const message = 'it took too long (server setting remote_timeout)';
      stop.abort(new AppError('limit_exceeded', message, { setting: 'remote_timeout' }));
    }, settings.remote_timeout);
    const work: Work = {
      stagingDir,
      privateDir,
      signal: stop.signal,
      report: (...step) => run.report(...step),
    };
    const use = (source: Connection): Promise<Result> => task(source as Parameters<typeof task>[0], work);
    try {
      run.signal.throwIfAborted();
      return await ('url' in stored
        ? this.#withRemote(stored, purpose, work, use)
        : this.#withRepo(stored.repoId, use));
    } catch (error) {
      // A push that a stopping server turns away has not failed: the job runs again at the next start.
      if (pushes.draining && error instanceof AppError && error.code === 'unavailable' && !run.signal.aborted)
        await once(run.signal, 'abort');
      throw reworded(error, (text) =>
        text.replaceAll(stagingDir, '…').replaceAll(privateDir, '…').replaceAll(`${catalog.root}/`, ''),
      );
    } finally {
      clearTimeout(timer);
      stop.abort();
      for (const folder of [stagingDir, privateDir])
        await rm(folder, { recursive: true, force: true, maxRetries: 3 });
    }
  }

  #withRepo<Result>(id: number, use: (source: Connection) => Promise<Result>): Promise<Result> {
    const { catalog, holds } = this.#parts;
    const repo = catalog.findRepo(id);
    if (!repo) throw new AppError('not_found', 'the origin no longer exists');
    return holds.whileHeld(repo, 'a fork that copies from it', () => use({ path: catalog.pathOf(repo) }));
  }

  async #withRemote<Result>(
    remote: StoredRemote,
    { type, pusher, quota = 0 }: Purpose,
    { signal, report }: Work,
    use: (source: Connection) => Promise<Result>,
  ): Promise<Result> {
    const credentials = unsealCredentials(this.#parts.instanceKey, remote);
    const parts = {
      outbound: this.#outbound,
      idleMs: this.#parts.settings.remote_idle_timeout,
      meter: this.#meter(quota),
    };
    const url = new URL(remote.url);
    const ssh = remote.hostKey ? { url, seed: credentials!.password, hostKey: remote.hostKey } : undefined;
    const findEndpoint: FindEndpoint = async (operation) => {
      if (ssh) return askForEndpoint(ssh, { ...parts, signal }, operation);
      const href = this.#parts.transfers[type].lfsUrlOf(remote.url);
      return url.protocol.startsWith('http') ? { href, credentials } : undefined;
    };
    const proxy = ssh ? new SshTunnel(ssh, parts) : new RemoteProxy(url, credentials, parts);
    const source = await proxy.open();
    try {
      return await use({ ...source, lfs: new LfsClient({ ...parts, signal, report, findEndpoint }) });
    } catch (error) {
      const isRemotes = error instanceof AppError && error.code === 'remote_failed';
      if (pusher && isRemotes && proxy.failure?.code === 'limit_exceeded')
        await this.#parts.pushes.refuse(pusher, proxy.failure);
      throw reworded((isRemotes && proxy.failure) || error, (text) =>
        hideCredentials(text, credentials).split(source.url).join(remote.url),
      );
    } finally {
      proxy.close();
    }
  }

  #meter(quota: number): (bytes: number) => Promise<void> {
    const limits = Object.entries({
      max_request_body_size: this.#parts.settings.max_request_body_size,
      default_repo_quota: quota || Infinity,
    });
    let received = 0;
    const noteWritten = watchDisk(() => this.#checkDisk());
    return async (bytes) => {
      received += bytes;
      const over = limits.find(([, limit]) => received > limit);
      if (over) {
        const [setting, limit] = over;
        throw new AppError(
          'limit_exceeded',
          `the remote sends more than ${formatBytes(limit)} (server setting ${setting})`,
          { setting },
        );
      }
      await noteWritten(bytes);
    };
  }

  #checkDisk(): Promise<void> {
    return checkFreeSpace([this.#parts.catalog.root], 0, this.#parts.settings.min_free_disk);
  }
}

/** A program's messages speak of our own folders and ports, which mean nothing to the user. */
function reworded(error: unknown, reword: (message: string) => string): unknown {
  return error instanceof AppError ? new AppError(error.code, reword(error.message), error.details) : error;
}
