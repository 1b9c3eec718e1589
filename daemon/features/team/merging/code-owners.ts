import { readWhole } from '../../reading/browse/content.ts';
import { ownersOf, parseCodeOwners, type OwnersFile } from './code-owners-file.ts';
import type { Missing } from '../../../../schemas/review.ts';
import { openerOf, type PullRequestRecord } from '../review/records.ts';
import { mayApprove } from '../review/votes.ts';
import { forEachPaced } from '../../../base/system/pace.ts';
import { actingAs } from '../../../model/accounts/caller.ts';
import { repoFor } from '../review/rights.ts';
import { decodeText } from '../../../base/config/decode-text.ts';
import type { Bytes, History } from '../../../vcs/contract/history.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import type { Reviewing } from '../review/parts.ts';
import type { UserRecord } from '../../../model/accounts/users.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import { KiB } from '../../../../schemas/units.ts';

/** The first that exists counts. */
const PLACES = ['.github/CODEOWNERS', 'CODEOWNERS', 'docs/CODEOWNERS'];
const LARGEST_FILE = 256 * KiB;

/** Changed files with the same owners. */
export interface OwnedFiles {
  owners: string[];
  /** The first of them, as it is shown. */
  path: string;
  count: number;
  /** Why their owners are not known. */
  fault?: string;
}

async function readOwners(
  history: History,
  id: string,
): Promise<(OwnersFile & { path: string }) | undefined> {
  for (const path of PLACES) {
    const entry = await history.entry(id, path);
    if (!entry || entry.kind === 'folder') continue;
    const isReadable =
      entry.kind !== 'link' &&
      entry.kind !== 'subrepo' &&
      (await history.sizes([entry.contentId]))[0]! <= LARGEST_FILE;
    if (!isReadable) return { path, rules: [], fault: 'it must be a file of at most 256 KiB' };
    return { path, ...parseCodeOwners(decodeText(await readWhole(history, entry)).text) };
  }
  return undefined;
}

/** By the target's own file, so that no pull request chooses its owners. */
export async function findOwnedFiles(
  histories: Histories,
  repo: RepoRecord,
  targetHead: string,
  paths: Bytes[],
): Promise<OwnedFiles[]> {
  const file = await readOwners(histories.of(repo), targetHead);
  if (!file) return [];
  const found = new Map<string, OwnedFiles>();
  await forEachPaced(paths, (bytes) => {
    const path = histories.showPath(bytes);
    const named = ownersOf(file, path);
    // Otherwise one pull request could take the owners away, and the next one change their files.
    const owners =
      named.length === 0 && PLACES.includes(path)
        ? [...new Set(file.rules.flatMap((rule) => rule.owners))]
        : named;
    if (owners.length === 0) return;
    const files = found.get(owners.join(' ')) ?? { owners, path, count: 0 };
    found.set(owners.join(' '), { ...files, count: files.count + 1 });
  });
  const unknown = file.fault ? [{ owners: [], path: file.path, count: 1, fault: file.fault }] : [];
  return [...found.values(), ...unknown];
}

/** A name without a slash is never a group's: whoever can make groups could otherwise take a user's place. */
function usersNamed({ users, userGroups }: Reviewing, owner: string): (UserRecord | undefined)[] {
  if (!owner.includes('/'))
    return [owner.startsWith('@') ? users.find(owner.slice(1)) : users.findByLogin(owner)];
  const group = userGroups.find(owner.slice(owner.indexOf('/') + 1));
  return group?.active ? users.records.filter('member', group.id) : [];
}

/** Undefined if these files have the approval that they need. */
export function missingOwner(
  reviewing: Reviewing,
  request: PullRequestRecord,
  approvers: UserRecord[],
  { owners: names, path, count, fault }: OwnedFiles,
): Missing | undefined {
  const owners = names.flatMap((name) => usersNamed(reviewing, name));
  const isOwner = (id: number): boolean => owners.some((owner) => owner?.id === id);
  if (approvers.some(({ id }) => isOwner(id))) return undefined;
  const files = count === 1 ? `\`${path}\`` : `\`${path}\` and ${count - 1} more`;
  const missing = { kind: 'codeOwners', isRequired: true, count, path } as const;
  if (owners.some((owner) => mayApprove(reviewing, request, owner)))
    return { ...missing, names, message: `${names.join(' or ')} must approve ${files}` };

  // No owner is left who could approve, and the files must not be frozen by that.
  const pusherIds = reviewing.reviews.iterationOf(request)?.pusherIds ?? [];
  if ([openerOf(request), ...pusherIds].every(isOwner))
    return approvers.length > 0
      ? undefined
      : { ...missing, names: [], message: `another writer must approve ${files}, which the author owns` };
  if (approvers.some((user) => repoFor(reviewing, actingAs(user), request.targetId, 'admin')))
    return undefined;
  const why = fault
    ? `\`${path}\` cannot be read (${fault})`
    : `no owner of ${files} can approve (${names.join(', ')})`;
  return { ...missing, names: [], message: `${why}, so an admin of the repository must approve` };
}
