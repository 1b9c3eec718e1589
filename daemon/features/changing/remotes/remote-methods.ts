import { AppError } from '../../../../schemas/errors.ts';
import { RepoType } from '../../../../schemas/history.ts';
import * as methods from '../../../../schemas/methods/remotes.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { parseDuration } from '../../../../schemas/units.ts';
import { badUrl } from '../../../base/outbound/urls.ts';
import { changesTo } from '../../../base/store/changes.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Caller, personOrCaller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Alongside } from '../../../model/repos/creator.ts';
import { type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Transfers } from '../../../vcs/contract/transfer.ts';
import { bind, type Binding } from '../../feature.ts';
import { nextPullAt, type RemoteRecord, type RemoteRecords } from './records.ts';
import type { RemoteSync } from './remote-sync.ts';
import type { RemoteUrls, StoredRemote } from './remote-urls.ts';
import type { RepoCloner } from './repo-cloner.ts';
import type { StoredSource } from './transfer-runner.ts';

interface Parts {
  settings: Settings;
  store: Store;
  site: SiteSettings;
  users: Users;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  urls: RemoteUrls;
  transfers: Transfers;
  remotes: RemoteRecords;
  cloner: RepoCloner;
  sync: RemoteSync;
}

const LONGEST_INTERVAL_MS = 366 * 24 * 3600_000;

export function remoteMethods(parts: Parts): Binding[] {
  const { urls, transfers, remotes, cloner, sync } = parts;
  const { store, catalog, users, access, backends, site, settings } = parts;

  function typeFor(text: string): RepoType {
    const schemes = new Set(RepoType.options.flatMap((type) => transfers[type].schemes));
    const { url } = urls.split(text, [...schemes]);
    const claims = (type: RepoType): boolean =>
      transfers[type].schemes.includes(url.protocol.slice(0, -1)) && transfers[type].claims(url);
    return RepoType.options.find(claims) ?? backends.prefer(site.current.default_repo_type);
  }

  function checkInterval(every: string | null | undefined): void {
    if (every === null || every === undefined) return;
    const ms = parseDuration(every);
    if (ms === undefined || ms > LONGEST_INTERVAL_MS)
      throw new AppError('invalid_input', 'every: must be a time such as 30m or 1d, up to a year', {
        field: 'every',
      });
    if (ms >= settings.remote_min_interval) return;
    const message = `every: must be at least ${settings.remote_min_interval / 1000} seconds (server setting remote_min_interval)`;
    throw new AppError('invalid_input', message, { field: 'every', setting: 'remote_min_interval' });
  }

  function describe(repo: RepoRecord, caller: Caller): methods.Remote | null {
    const remote = remotes.get(repo.id);
    if (!remote) return null;
    const hidden = access.levelOn(repo, caller) === 'admin' ? {} : { error: null };
    const lastPull = remote.lastPull && { ...remote.lastPull, ...hidden };
    return { ...remote, ...urls.describe(remote), prune: remote.prune ?? false, lastPull };
  }

  function originFor(repo: RepoRecord, caller: Caller): StoredSource {
    const origin = repo.forkOfId === null ? undefined : catalog.findRepo(repo.forkOfId);
    if (origin && access.levelOn(origin, caller) !== 'none') return { repoId: origin.id };
    throw new AppError('conflict', `\`${repo.name}\` has no remote, and no origin that you can read`, {
      field: 'url',
    });
  }

  const blank = (id: number, url: StoredRemote): RemoteRecord => ({
    id,
    ...url,
    every: null,
    force: false,
    nextPullAt: null,
    lastPull: null,
  });

  return [
    bind(
      methods.importRepo,
      ({ url, hostKey, owner, every = null, force = false, prune, wait, ...fields }, caller) => {
        const ownerId = personOrCaller(users, owner, caller, 'owner').id;
        const type = fields.type ?? typeFor(url);
        const source = urls.read({ url, hostKey }, transfers[type].schemes, caller);
        checkInterval(every);
        const onReserve: Alongside = (transaction, { id }) =>
          void remotes.records.put(transaction, {
            ...blank(id, source),
            setUpById: caller.user?.id,
            every,
            force,
            prune,
            nextPullAt: nextPullAt(every),
          });
        return cloner.start(caller, { ...fields, type, ownerId }, { source, wait, onReserve });
      },
    ),

    bind(methods.prepareSsh, ({ url }, caller) => urls.prepareSsh(url, caller)),

    bind(methods.getRemote, ({ repo }, caller) => describe(catalog.requireRepo(repo), caller)),

    bind(methods.setRemote, ({ repo: ref, url, hostKey, forgetCredentials, every, force, prune }, caller) =>
      store.commit(caller, (transaction) => {
        const repo = catalog.requireRepo(ref);
        const old = remotes.get(repo.id);
        if (url === null) {
          remotes.records.remove(transaction, repo.id);
          if (old) transaction.record('remote.removed', repoSubject(repo), {});
          return null;
        }
        checkInterval(every);
        const sealed = urls.change(
          old,
          { url, hostKey, forgetCredentials },
          transfers[repo.type].schemes,
          caller,
        );
        if (!sealed) throw badUrl('is required, since there is no remote yet');
        const base = old ?? blank(repo.id, sealed);
        const changes = changesTo(base, { ...sealed, every, force, prune });
        if (changes.every !== undefined) changes.nextPullAt = nextPullAt(changes.every);
        if (changes.url !== undefined) changes.lastPull = null;
        const setUpById = !old || changes.url || changes.credentials ? caller.user?.id : old.setUpById;
        const remote = remotes.records.put(transaction, { ...base, ...changes, setUpById });
        if (!old || Object.keys(changes).length > 0)
          transaction.record('remote.changed', repoSubject(repo), { url: remote.url, every: remote.every });
        return describe(repo, caller);
      }),
    ),

    bind(methods.pullRepo, async ({ repo: ref, url, hostKey, force, prune, wait }, caller) => {
      const repo = catalog.requireRepo(ref);
      const remote = remotes.get(repo.id);
      const wanted = url ?? remote?.url;
      const source =
        wanted === undefined
          ? originFor(repo, caller)
          : urls.read({ url: wanted, hostKey }, transfers[repo.type].schemes, caller, remote);
      const isUsual = 'url' in source && source.url === remote?.url;
      const order = {
        repoId: repo.id,
        source,
        force: force ?? (isUsual && remote.force),
        prune: prune ?? (isUsual && remote.prune),
      };
      const { jobId, outcome } = await sync.order(caller, order);
      return { jobId, ...(wait ? await outcome : { changed: null, warnings: [] }) };
    }),
  ];
}
