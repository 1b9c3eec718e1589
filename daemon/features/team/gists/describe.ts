import type { Gist } from '../../../../schemas/methods/gists.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import { mayChange } from './lookup.ts';
import type { GistRecord, Gists } from './records.ts';

export const describeGist = (
  { users, settings, access }: { settings: Settings; users: Users; access: Access },
  gists: Gists,
  gist: GistRecord,
  caller: Caller,
): Gist => ({
  ...gist,
  owner: users.nameOf(gist.ownerId),
  aliasUrl: settings.gist_alias_url.replaceAll('{gistid}', encodeURIComponent(gist.accessId)) || null,
  latest: gists.latest(gist),
  canChange: mayChange(access, caller, gist),
});
