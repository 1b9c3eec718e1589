import type { Method } from '../method.ts';
import * as jobs from './jobs.ts';
import * as journal from './journal.ts';
import * as repos from './repos.ts';
import * as users from './users.ts';

const isMethod = (value: unknown): value is Method =>
  typeof value === 'object' && value !== null && 'permission' in value;

export const allMethods: Method[] = [users, repos, jobs, journal]
  .flatMap((module): unknown[] => Object.values(module))
  .filter(isMethod);
