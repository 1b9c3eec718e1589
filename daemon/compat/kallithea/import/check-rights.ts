import { setImmediate as nextTurn } from 'node:timers/promises';
import { AppError } from '../../../../schemas/errors.ts';
import {
  type GuardedKind,
  guardedKinds,
  type Right,
  rightMeanings,
} from '../../../../schemas/permissions.ts';
import { Access } from '../../../model/access/access.ts';
import { guardedObjects } from '../../../model/access/guarded-objects.ts';
import { actingAs } from '../../../model/accounts/caller.ts';
import { DEFAULT_USER_ID, type UserRecord } from '../../../model/accounts/users.ts';
import { decide, type Principal } from '../../../model/permissions/levels.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { ImportRun } from './import-run.ts';
import { type OldObject, OldRights } from './old-rights.ts';

const OLD_NAMES: [Right, string][] = [
  ['createRepo', 'hg.create.repository'],
  ['fork', 'hg.fork.repository'],
  ['createUserGroup', 'hg.usergroup.create.true'],
];

/** Inactive users and anonymous visitors are checked as if they were let in, since one setting would let them in. */
function principalOf({ userGroups }: ImportRun, user: UserRecord): Principal {
  if (user.id === DEFAULT_USER_ID) return { kind: 'anonymous' };
  const groupIds = userGroups
    .of(user)
    .filter(({ active }) => active)
    .map(({ id }) => id);
  return { kind: 'user', id: user.id, admin: user.admin, groupIds };
}

/** Compares every user with every object. Throws at the first difference; returns the number of comparisons. */
export async function checkRights(run: ImportRun, site: SiteSettings): Promise<number> {
  const { users, userGroups, catalog, defaults, report } = run;
  const guarded = guardedObjects(catalog, userGroups);
  const access = new Access({ users, userGroups, catalog, guarded, defaults, site });
  const old = await OldRights.read(run.source);
  const differ = (what: string): AppError =>
    new AppError('conflict', `access would change, so the import was given up: ${what}`);
  let comparisons = 0;

  const people = (await old.users()).map((before) => {
    const user = users.require(run.userId(before.id));
    const rights = access.rightsOf(actingAs(user));
    for (const [right, name] of user.id === DEFAULT_USER_ID ? [] : OLD_NAMES) {
      comparisons++;
      if (rights[right] !== (before.isAdmin || before.globals.has(name)))
        throw differ(
          `${before.name} would ${rights[right] ? 'gain' : 'lose'} the right to ${rightMeanings[right]}`,
        );
    }
    return { before, principal: principalOf(run, user) };
  });

  const rule = site.current.permission_rule;
  const objects: [GuardedKind, OldObject[]][] = [
    ['repo', await old.repos()],
    ['repoGroup', await old.repoGroups()],
    ['userGroup', await old.userGroups()],
  ];
  const total = objects.reduce((sum, [, list]) => sum + list.length, 0);
  let done = 0;
  for (const [kind, list] of objects) {
    for (const oldObject of list) {
      run.progress('rights', ++done, total);
      await nextTurn();
      const object = guarded[kind].records.get(oldObject.id);
      // It was left out, and the report says so.
      if (!object) continue;
      const what = `the ${guardedKinds[kind]} \`${object.name}\``;
      for (const { before, principal } of people) {
        const [was, is] = [oldObject.levelOf(before), decide(object, principal, rule).decisive.level];
        if (was === is) continue;
        if (principal.kind !== 'anonymous' || was !== 'admin' || is !== 'write')
          throw differ(`${before.name} has ${was} on ${what} in Kallithea, and would have ${is}`);
        if (defaults.current.anonymous)
          report.note('access', `anonymous visitors have write on ${what}, not admin`);
      }
      comparisons += people.length;
    }
  }
  return comparisons;
}
