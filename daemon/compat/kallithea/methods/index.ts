import type { ApiMethod } from '../api/api-method.ts';
import { gistMethods } from './gists.ts';
import { grantMethods } from './grants.ts';
import { historyMethods } from './history.ts';
import { lockMethods } from './locks.ts';
import { newRepoMethods } from './new-repos.ts';
import { repoGroupMethods } from './repo-groups.ts';
import { repoMethods } from './repos.ts';
import { reviewMethods } from './review.ts';
import { serverMethods } from './server.ts';
import { userGroupMethods } from './user-groups.ts';
import { userMethods } from './users.ts';

/** Every method of `/_admin/api`. A new subject is one file in this folder and one line here. */
export const apiMethods: ApiMethod[] = [
  ...serverMethods,
  ...userMethods,
  ...userGroupMethods,
  ...repoMethods,
  ...newRepoMethods,
  ...lockMethods,
  ...repoGroupMethods,
  ...grantMethods,
  ...historyMethods,
  ...reviewMethods,
  ...gistMethods,
];
