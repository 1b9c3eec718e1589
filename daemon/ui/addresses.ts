import { AppError } from '../../schemas/errors.ts';
import { locate } from '../../schemas/methods/addresses.ts';
import { signedIn } from '../access/access.ts';
import type { Core } from '../core.ts';
import type { Catalog } from '../repos/catalog.ts';
import { describeRepo } from '../repos/describe.ts';
import type { RepoRecord } from '../repos/records.ts';
import { type Binding, bind } from '../rpc/method-table.ts';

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

export function addressMethods(core: Core): Binding[] {
  const { catalog, access, users } = core;
  return [
    bind(locate, async ({ path }, caller) => {
      const segments = path.split('/').filter(Boolean);
      const group = catalog.findGroup(segments.join('/'));
      const level = group ? access.levelOn(group, caller) : 'none';
      if (group && level !== 'none') {
        const repoGroup = { ...group, level, owner: users.require(group.ownerId).username };
        return { repo: null, repoGroup, rest: '', moved: false };
      }
      const found = splitRepoAddress(catalog, segments);
      if (found && access.levelOn(found.repo, caller) !== 'none') {
        const repo = await describeRepo(core, found.repo, caller);
        return { repo, repoGroup: null, rest: found.rest.join('/'), moved: found.moved };
      }
      signedIn(caller);
      throw new AppError('not_found', `there is no repository or group at \`${path}\``);
    }),
  ];
}
