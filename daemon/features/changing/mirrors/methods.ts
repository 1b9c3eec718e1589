import { AppError } from '../../../../schemas/errors.ts';
import * as methods from '../../../../schemas/methods/mirrors.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { changesTo } from '../../../base/store/changes.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { ChangeLog } from '../../../vcs/changes/change-log.ts';
import type { Transfers } from '../../../vcs/contract/transfer.ts';
import { bind, type Binding } from '../../feature.ts';
import type { RemoteUrls } from '../remotes/remote-urls.ts';
import { type MirrorRecord, type MirrorRecords, madeDue } from './records.ts';
import type { MirrorSender } from './sender.ts';

const MOST_MIRRORS = 10;

interface Parts {
  store: Store;
  catalog: Catalog;
  transfers: Transfers;
  urls: RemoteUrls;
  changeLog: ChangeLog;
}

const NOTHING_SENT = {
  sentChange: null,
  hasAllFiles: false,
  failures: 0,
  lastSuccessAt: null,
  error: null,
  warning: null,
};

export function mirrorMethods(parts: Parts, records: MirrorRecords, sender: MirrorSender): Binding[] {
  const { store, catalog, transfers, urls, changeLog } = parts;

  function stateOf({
    id,
    repoId,
    enabled,
    dueAt,
    sentChange,
    failures,
  }: MirrorRecord): methods.Mirror['state'] {
    if (!enabled) return 'paused';
    if (sender.progressOf(id) !== undefined) return 'pushing';
    // A change makes its mirrors due only a moment later.
    const next = changeLog.records.find('repo', repoId, (sentChange ?? 0) + 1);
    const isBehind = next && (next.cause !== 'found' || changeLog.lastNumber(repoId) > next.number);
    if (dueAt === null && !isBehind) return 'upToDate';
    return failures > 0 ? 'failing' : 'waiting';
  }

  const describe = (mirror: MirrorRecord): methods.Mirror => ({
    ...mirror,
    ...urls.describe(mirror),
    state: stateOf(mirror),
    progress: sender.progressOf(mirror.id) ?? '',
    nextPushAt: mirror.enabled ? mirror.dueAt : null,
  });

  function requireMirror(ref: Ref, id: number): { repo: RepoRecord; mirror: MirrorRecord } {
    const [repo, mirror] = [catalog.requireRepo(ref), records.get(id)];
    if (mirror?.repoId === repo.id) return { repo, mirror };
    throw new AppError('not_found', `\`${repo.name}\` has no mirror ${id}`, { field: 'id' });
  }

  function refuseTwice(repo: RepoRecord, url: string, id?: number): void {
    if (records.filter('repo', repo.id).some((other) => other.url === url && other.id !== id))
      throw new AppError('conflict', `${url} is a mirror of \`${repo.name}\` already`, { field: 'url' });
  }

  return [
    bind(methods.createMirror, ({ repo: ref, ...address }, caller) =>
      store.commit(caller, (transaction) => {
        const repo = catalog.requireRepo(ref);
        const remote = urls.read(address, transfers[repo.type].mirrorSchemes, caller);
        refuseTwice(repo, remote.url);
        if (records.count('repo', repo.id) >= MOST_MIRRORS)
          throw new AppError('conflict', `a repository has at most ${MOST_MIRRORS} mirrors`);
        const mirror = records.insert(transaction, {
          ...remote,
          ...NOTHING_SENT,
          repoId: repo.id,
          setUpById: caller.user?.id,
          enabled: true,
          dueAt: Date.now(),
          requests: 0,
        });
        transaction.record('mirror.created', repoSubject(repo), { id: mirror.id, url: mirror.url });
        transaction.afterwards(() => sender.scheduler.wake());
        return describe(mirror);
      }),
    ),

    bind(methods.listMirrors, ({ repo }) =>
      records.filter('repo', catalog.requireRepo(repo).id).map(describe),
    ),

    bind(methods.updateMirror, ({ repo: ref, id, enabled, ...address }, caller) =>
      store.commit(caller, (transaction) => {
        const { repo, mirror } = requireMirror(ref, id);
        const remote = urls.change(mirror, address, transfers[repo.type].mirrorSchemes, caller)!;
        refuseTwice(repo, remote.url, id);
        const changes = changesTo(mirror, { ...remote, enabled });
        const fields = Object.keys(changes);
        if (fields.length === 0) return describe(mirror);
        transaction.record('mirror.updated', repoSubject(repo), { id, url: remote.url, fields });
        transaction.afterwards(() => sender.cancel(id));
        return describe(
          records.update(transaction, id, {
            ...changes,
            ...madeDue(mirror, true),
            ...(changes.url && NOTHING_SENT),
            ...((changes.url || changes.credentials) && { setUpById: caller.user?.id }),
          })!,
        );
      }),
    ),

    bind(methods.syncMirror, ({ repo, id }, caller) =>
      store.commit(caller, (transaction) => {
        const { mirror } = requireMirror(repo, id);
        if (!mirror.enabled) throw new AppError('conflict', `mirror ${id} is paused`, { field: 'id' });
        transaction.afterwards(() => sender.scheduler.wake());
        return describe(records.update(transaction, id, { ...madeDue(mirror, true), hasAllFiles: false })!);
      }),
    ),

    bind(methods.deleteMirror, ({ repo: ref, id }, caller) =>
      store.commit(caller, (transaction) => {
        const { repo, mirror } = requireMirror(ref, id);
        records.remove(transaction, id);
        transaction.record('mirror.deleted', repoSubject(repo), { id, url: mirror.url });
        transaction.afterwards(() => sender.cancel(id));
        return {};
      }),
    ),
  ];
}
