import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Belongings, whereIn } from '../../../model/accounts/belongings.ts';
import type { UserGroups } from '../../../model/accounts/user-groups.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { ReadLog } from '../../../model/repos/read-log.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Policy, RequestRules } from '../../../vcs/contract/rules.ts';
import type { Tips } from '../../../vcs/repos/tips.ts';
import type { Feature } from '../../feature.ts';
import type { FileLocks } from '../file-locks/file-locks.ts';
import { FetchPolicy } from './fetch-policy.ts';
import { hookMethods } from './hook-methods.ts';
import { Hooks } from './hooks.ts';
import { lockMethods } from './lock-methods.ts';
import { Locks } from './locks.ts';
import { protectionMethods } from './protection-methods.ts';
import { Protections, type CheckResults } from './protections.ts';
import { quotaMethods } from './quota-methods.ts';
import { Quotas, type Reserved } from './quotas.ts';
import { SitePolicy } from './site-policy.ts';

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  site: SiteSettings;
  users: Users;
  userGroups: UserGroups;
  belongings: Belongings;
  access: Access;
  catalog: Catalog;
  reads: ReadLog;
  tips: Tips;
  backends: Backends;
}

/** What the rules must know of other features. */
interface Neighbours {
  reservedIn: Reserved;
  checks: CheckResults;
  fileLocks: FileLocks;
  pullRequestsOf: (repoId: number) => Pick<RequestRules, 'isSourceOf' | 'offers'>;
}

export function openPolicy(
  parts: Parts,
  { reservedIn, checks, fileLocks, pullRequestsOf }: Neighbours,
): Feature & { policy: Policy; recover(): Promise<void> } {
  const locks = new Locks(parts);
  parts.belongings.register((userId) => locks.heldBy(userId));
  const hooks = new Hooks(parts);
  parts.belongings.registerSetUp(hooks.records, ({ repoId, name }) => ({
    kind: 'hook',
    name,
    ...whereIn(parts.catalog.repos.get(repoId), 'settings/hooks', '_admin/settings/hooks'),
  }));
  const protections = new Protections({ ...parts, checks });
  const quotas = new Quotas(parts, reservedIn);
  const fetches = new FetchPolicy(parts, locks);
  return {
    recover: () => fetches.recover(),
    policy: new SitePolicy({
      ...parts,
      locks,
      fileLocks,
      hooks,
      protections,
      quotas,
      fetches,
      pullRequestsOf,
    }),
    methods: [
      ...lockMethods(parts, locks),
      ...hookMethods(parts, hooks),
      ...protectionMethods(parts, protections),
      ...quotaMethods(parts, quotas),
    ],
  };
}
