// Addresses of Gitea, Forgejo and GitHub below a repository, so that links from before a move keep working.
import { msg } from '@lit/localize';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { href } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { pullRequestPath } from '../../parts/changesets/review-labels.ts';
import type { Page } from '../../parts/layout.ts';
import { redirect } from '../../parts/redirect.ts';
import { repoFrame } from '../../parts/repo/frame.ts';
import { view } from '../../parts/view.ts';

const HISTORY_PAGES: Record<string, string> = {
  src: 'files',
  blob: 'files',
  tree: 'files',
  blame: 'annotate',
  commits: 'changelog',
};

/** Gitea names the kind of a revision before it, and GitHub may give a ref's full name. */
function withOurPrefix(name: string, rest: string[]): string {
  const path = rest.join('/');
  const short = path.replace(/^refs\/heads\//, 'branch:').replace(/^refs\/tags\//, 'tag:');
  return name === 'blob' || name === 'tree'
    ? short
    : short.replace(/^(branch|tag)\//, '$1:').replace(/^commit\//, '');
}

function pullRequestLink(repo: Repo, number: number, tab: string | undefined): Page {
  const query = { tab: tab === 'changes' ? 'files' : tab };
  const found = view(
    source('forge.findPullRequest', { repo: repo.id, number }),
    ({ id }) => redirect(href(pullRequestPath(repo.name, id), query)).content,
  );
  return repoFrame(repo, 'pullRequests', msg('Pull requests'), found);
}

/** `name` follows the repository's in the address. */
export function forgeLinkPage(repo: Repo, name: string, rest: string[]): Page | undefined {
  const to = (path: string): Page => redirect(href(`${repo.name}/${path}`) + location.search + location.hash);
  const [first = '', second] = rest;
  if (Object.hasOwn(HISTORY_PAGES, name)) return to(`${HISTORY_PAGES[name]}/${withOurPrefix(name, rest)}`);
  switch (name) {
    case 'commit':
      return to(`changeset/${first.replace(/\.(diff|patch)$/, '')}`);
    case 'releases':
      return to(first === 'tag' ? `files/tag:${rest.slice(1).join('/')}` : 'tags');
    case 'pull':
    case 'pulls':
      return /^[1-9]\d{0,8}$/.test(first) ? pullRequestLink(repo, Number(first), second) : to('pull-request');
    default:
      return undefined;
  }
}
