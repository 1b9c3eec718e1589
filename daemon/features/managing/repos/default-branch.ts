import { AppError } from '../../../../schemas/errors.ts';
import { isLastingBranch, NO_LANDING_REV, parseRev, revOf } from '../../../../schemas/revisions.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Branch } from '../../../vcs/contract/editor.ts';
import { isSameRef } from '../../../vcs/contract/refs.ts';
import { type Histories, noRevision } from '../../reading/browse/histories.ts';
import { fromExact } from '../../reading/browse/names.ts';

interface Parts {
  catalog: Catalog;
  backends: Backends;
  turns: Turns;
  histories: Histories;
}

const isEmpty = async (histories: Histories, repo: RepoRecord): Promise<boolean> =>
  (await histories.of(repo).resolve('tip')) === undefined;

export async function checkLandingRev({ histories }: Parts, repo: RepoRecord, rev: string): Promise<void> {
  if (rev === repo.landingRev || rev === NO_LANDING_REV || (await isEmpty(histories, repo))) return;
  const history = histories.of(repo);
  if ((await histories.find(history, rev)) !== undefined) return;
  throw new AppError('invalid_input', (await noRevision(repo, history, rev, 'landingRev')).message, {
    field: 'landingRev',
  });
}

export async function findBranch(
  { histories, backends }: Parts,
  repo: RepoRecord,
  given: string,
): Promise<Branch> {
  const { kind, name } = parseRev(given);
  for (const each of kind ? [kind] : (['bookmark', 'branch'] as const)) {
    const ref = (await histories.identify(histories.of(repo), revOf({ kind: each, name })))?.ref;
    if (ref && isLastingBranch(ref)) return { kind: ref.kind, name: ref.name };
  }
  // Git can name the branch that its first commit will go to.
  const isAhead = backends.require(repo.type).setDefaultBranch && (await isEmpty(histories, repo));
  if (isAhead && (kind ?? 'branch') === 'branch') return { kind: 'branch', name: fromExact(name) };
  throw new AppError('invalid_input', `repository \`${repo.name}\` has no branch \`${name}\``, {
    field: 'defaultBranch',
  });
}

/** Sets it in the repository if its system allows. Returns what the record must store, or undefined if it was so already. */
export async function changeDefaultBranch(
  parts: Parts,
  repo: RepoRecord,
  given: string,
): Promise<Pick<RepoRecord, 'chosenBranch'> | undefined> {
  const { backends, catalog, turns } = parts;
  const backend = backends.require(repo.type);
  const branch = await findBranch(parts, repo, given);
  if (!backend.setDefaultBranch)
    return isSameRef(branch, repo.chosenBranch) ? undefined : { chosenBranch: branch };
  if (isSameRef(branch, await backend.defaultBranch(catalog.pathOf(repo)))) return undefined;
  await turns.maintain(repo, 'a change of the default branch', async () => {
    // A push may have deleted it while this waited.
    const { name } = await findBranch(parts, repo, given);
    await backend.setDefaultBranch?.(catalog.pathOf(repo), name);
  });
  return {};
}
