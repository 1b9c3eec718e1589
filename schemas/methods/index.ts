import type { Method } from '../method.ts';
import * as apiKeys from './api-keys.ts';
import * as grants from './grants.ts';
import * as jobs from './jobs.ts';
import * as journal from './journal.ts';
import * as repoGroups from './repo-groups.ts';
import * as repos from './repos.ts';
import * as site from './site.ts';
import * as userGroups from './user-groups.ts';
import * as users from './users.ts';

const modules = [users, apiKeys, userGroups, repoGroups, repos, grants, site, jobs, journal];

const isMethod = (value: unknown): value is Method =>
  typeof value === 'object' && value !== null && 'permission' in value;

export const allMethods: Method[] = modules
  .flatMap((module): unknown[] => Object.values(module))
  .filter(isMethod);
