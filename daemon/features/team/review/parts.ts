import type { Settings } from '../../../../schemas/settings/index.ts';
import type { JobQueue } from '../../../base/background/job-queue.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { UserGroups } from '../../../model/accounts/user-groups.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import type { DiffPages } from '../../reading/diff/diff-pages.ts';
import type { TextService } from '../../reading/text/text-service.ts';
import type { CommentHtml } from './comment-html.ts';
import type { Copies } from './copies.ts';
import type { Reviews } from './records.ts';
import type { Policy } from '../../../vcs/contract/rules.ts';
import type { Status } from '../../../../schemas/methods/statuses.ts';

/** What the methods of code review are built on. */
export interface Reviewing {
  settings: Settings;
  log: Log;
  store: Store;
  jobs: JobQueue;
  users: Users;
  userGroups: UserGroups;
  access: Access;
  catalog: Catalog;
  holds: Holds;
  backends: Backends;
  histories: Histories;
  text: TextService;
  policy: Policy;
  statuses: { of(repoId: number, changeset: string): Status[] };
  reviews: Reviews;
  copies: Copies;
  diffs: DiffPages;
  html: CommentHtml;
}
