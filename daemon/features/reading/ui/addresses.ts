import { AppError } from '../../../../schemas/errors.ts';
import { locate } from '../../../../schemas/methods/addresses.ts';
import type { Access } from '../../../model/access/access.ts';
import { signedIn } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { describeGroup } from '../../../vcs/repos/describe-group.ts';
import { describeRepo } from '../../../vcs/repos/describe.ts';
import type { Tips } from '../../../vcs/repos/tips.ts';
import { bind, type Binding } from '../../feature.ts';

/** A full name has at most 1,000 bytes. */
const LONGEST_NAME = 1004;

export interface RepoAddress {
  repo: RepoRecord;
  moved: boolean;
  rest: string[];
}

/** The repository whose name starts these decoded segments. A present name wins over a former one. */
export function splitRepoAddress(catalog: Catalog, segments: string[]): RepoAddress | undefined {
  let former: RepoAddress | undefined;
  for (let count = 1; count <= segments.length; count++) {
    const name = segments.slice(0, count).join('/');
    if (name.length > LONGEST_NAME) break;
    const found = catalog.findByAddress(name);
    if (found && !found.moved) return { ...found, rest: segments.slice(count) };
    if (found) former = { ...found, rest: segments.slice(count) };
  }
  return former;
}

interface Parts {
  users: Users;
  access: Access;
  catalog: Catalog;
  tips: Tips;
  backends: Backends;
}

export function addressMethods(parts: Parts): Binding[] {
  const { catalog, access } = parts;
  return [
    bind(locate, async ({ path }, caller) => {
      const segments = path.split('/').filter(Boolean);
      const group = catalog.findGroup(segments.join('/'));
      if (group && access.levelOn(group, caller) !== 'none')
        return { repo: null, repoGroup: describeGroup(parts, group, caller), rest: '', moved: false };
      const found = splitRepoAddress(catalog, segments);
      if (found && access.levelOn(found.repo, caller) !== 'none') {
        const repo = await describeRepo(parts, found.repo, caller);
        return { repo, repoGroup: null, rest: found.rest.join('/'), moved: found.moved };
      }
      signedIn(caller);
      throw new AppError('not_found', `there is no repository or group at \`${path}\``);
    }),
  ];
}
