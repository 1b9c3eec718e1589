// GitHub names a repository `owner/name`, and its clients split that at the only slash. Here the owner stands for
// the groups:
//
//   app              -/app
//   team/app         team/app
//   team/web/app     team--web/app
//   a--b/app         -7/app, by the id of its group, since the name would be ambiguous

import type { Catalog } from '../../model/repos/catalog.ts';
import { leafOf } from '../../../schemas/paths.ts';
import type { RepoRecord } from '../../model/repos/records.ts';

export const API_PATH = '/_admin/github';

export function ownerNameOf({ name, groupId }: RepoRecord): string {
  const groups = name.split('/').slice(0, -1);
  if (groups.length === 0) return '-';
  return groups.some((group) => /^-|--|-$/.test(group)) ? `-${groupId}` : groups.join('--');
}

export const fullNameOf = (repo: RepoRecord): string => `${ownerNameOf(repo)}/${leafOf(repo.name)}`;

/** The repository's own name. An owner may also be the path of the group, with its slashes escaped. */
export function repoNameFrom(catalog: Catalog, owner: string, leaf: string): string {
  if (owner === '-') return leaf;
  const byId = /^-\d{1,15}$/.test(owner) ? catalog.findGroup(Number(owner.slice(1)))?.name : undefined;
  return `${byId ?? owner.replaceAll('--', '/')}/${leaf}`;
}
