import type { EventData } from '../../../../schemas/events/index.ts';
import type { Findings } from '../../../../schemas/methods/upkeep.ts';
import type { Store } from '../../../base/store/store.ts';
import { exists } from '../../../base/system/files.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Chores } from '../../../vcs/contract/chores.ts';
import type { Maintenance } from '../../../vcs/contract/maintenance.ts';
import { findStaleLocks } from './stale-locks.ts';

interface Parts {
  store: Store;
  chores: Chores;
  catalog: Catalog;
  holds: Holds;
  turns: Turns;
  backends: Backends;
}

export function findInRepo(
  parts: Parts,
  maintenance: Maintenance,
  repo: RepoRecord,
  quick: boolean,
  signal: AbortSignal,
): Promise<Findings> {
  const { catalog, backends, holds, turns, chores } = parts;
  return holds.whileHeld(repo, 'a check', async () => {
    const path = catalog.pathOf(repo);
    if (!(await exists(path))) return { problems: [`its folder ${path} is missing`], remarks: [] };
    backends.require(repo.type);
    const locks = await findStaleLocks(turns, maintenance, { id: repo.id, path }, signal);
    // The full check may need such a lock, and would wait for it.
    const input = { path, type: repo.type, quick: quick || locks.length > 0 };
    const verify = (): Promise<string[]> => chores.run('checkRepo', input, { signal });
    // A cluster's follower checks its own copy. It cannot store an intent, and clears all leftovers when it starts.
    const damage = await (parts.store.isLeader ? turns.beside(repo.id, verify) : verify());
    const remarks =
      input.quick === quick ? [] : ['because of the locks, the contents of files were not checked'];
    // Pointers cannot be read from a damaged history.
    if (damage.length > 0) return { problems: [...locks, ...damage], remarks };
    const { missing, damaged } = await chores.run('checkLargeFiles', input, { signal });
    const problems = [...locks, ...(await lostPush(parts, maintenance, repo)), ...damaged];
    return repo.missingLargeFiles === 'allow'
      ? { problems, remarks: [...remarks, ...missing] }
      : { problems: [...problems, ...missing], remarks };
  });
}

/** Shows a repository that is older than the store, as after only one of the two was restored. */
async function lostPush(
  { store, catalog }: { store: Store; catalog: Catalog },
  maintenance: Maintenance,
  repo: RepoRecord,
): Promise<string[]> {
  const headsOf = (data: unknown): string[] =>
    (data as EventData<'push.finished'>).changes.flatMap(({ after }) => after ?? []);
  const [push] = store.events.page({
    index: 'subject',
    prefixes: [['repo', repo.id]],
    descending: true,
    limit: 1,
    // A folder that was put back to an older state shows as a change on disk, which must not hide the loss.
    where: ({ type, data }) =>
      type === 'push.finished' &&
      data['cause'] !== 'disk' &&
      (data as EventData<'push.finished'>).changeCount > 0,
  }).items;
  const heads = push ? [...new Set(headsOf(push.data))] : [];
  const [lost] = heads.length > 0 ? await maintenance.lacking(catalog.pathOf(repo), heads) : [];
  if (!push || !lost) return [];
  const when = new Date(push.time).toISOString();
  return [
    `it lacks ${lost}, which was pushed at ${when}; if that was removed on purpose, the next push ends this report`,
  ];
}
