import type { EventData } from '../../schemas/events.ts';
import type { Findings } from '../../schemas/methods/upkeep.ts';
import type { Core } from '../core.ts';
import type { RepoRecord } from '../repos/records.ts';
import { exists } from '../system/files.ts';
import type { Caretaker } from './caretaker.ts';

export function findInRepo(
  core: Core,
  caretaker: Caretaker,
  repo: RepoRecord,
  quick: boolean,
  signal: AbortSignal,
): Promise<Findings> {
  const { catalog, backends, holds, chores } = core;
  return holds.whileHeld(repo, 'a check', async () => {
    const path = catalog.pathOf(repo);
    if (!(await exists(path))) return { problems: [`its folder ${path} is missing`], remarks: [] };
    backends.require(repo.type);
    const damage = await chores.run('checkRepo', { path, type: repo.type, quick }, { signal });
    return { problems: damage.length > 0 ? damage : await lostPush(core, caretaker, repo), remarks: [] };
  });
}

/** Shows a repository that is older than the store, as after only one of the two was restored. */
async function lostPush({ store, catalog }: Core, caretaker: Caretaker, repo: RepoRecord): Promise<string[]> {
  const headsOf = (data: unknown): string[] =>
    (data as EventData<'push.finished'>).changes.flatMap(({ after }) => after ?? []);
  const [push] = store.events.page({
    index: 'subject',
    prefixes: [['repo', repo.id]],
    descending: true,
    limit: 1,
    where: ({ type, data }) =>
      type === 'push.finished' && (data as EventData<'push.finished'>).changeCount > 0,
  }).items;
  const heads = push ? [...new Set(headsOf(push.data))] : [];
  const [lost] = heads.length > 0 ? await caretaker.lacking(catalog.pathOf(repo), heads) : [];
  if (!push || !lost) return [];
  const when = new Date(push.time).toISOString();
  return [
    `it lacks ${lost}, which was pushed at ${when}; if that was removed on purpose, the next push ends this report`,
  ];
}
