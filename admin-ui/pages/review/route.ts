import type { Repo } from '../../../schemas/methods/repos.ts';
import type { Page } from '../../parts/layout.ts';
import { ownPullRequestsPage, pullRequestsPage } from './list.ts';
import { newPullRequestPage } from './new.ts';
import { pullRequestPage } from './pull-request.ts';

export const route = ownPullRequestsPage;

/** Below `pull-request`. Whatever follows an id is there for people to read. */
export function reviewPage(repo: Repo, [first]: string[]): Page | undefined {
  if (first === undefined) return pullRequestsPage(repo);
  if (first === 'new') return newPullRequestPage(repo);
  return /^\d{1,9}$/.test(first) ? pullRequestPage(repo, Number(first)) : undefined;
}
