import { AppError } from '../../../../schemas/errors.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { Traits } from '../../../vcs/contract/backend.ts';
import { type Backends, systemNames } from '../../../vcs/contract/backends.ts';

interface Parts {
  catalog: Catalog;
  backends: Backends;
  turns: Turns;
}

/** Sets them in the repository. Returns the names of those that were otherwise. */
export async function changeTraits(
  { backends, catalog, turns }: Parts,
  repo: RepoRecord,
  wanted: Pick<Traits, 'objectFormat' | 'publishing'>,
): Promise<string[]> {
  const given = (['objectFormat', 'publishing'] as const).filter((name) => wanted[name] !== undefined);
  if (given.length === 0) return [];
  const backend = backends.require(repo.type);
  const before = await backend.traits(catalog.pathOf(repo));
  const field = given.find((name) => before[name] === undefined);
  if (field)
    throw new AppError('invalid_input', `a ${systemNames[repo.type]} repository has no \`${field}\``, {
      field,
    });
  await turns.maintain(repo, 'a change of its settings', () =>
    backend.setTraits(catalog.pathOf(repo), wanted),
  );
  return given.filter((name) => before[name] !== wanted[name]);
}
