import type { Repo } from '../../../schemas/methods/repos.ts';
import type { Draw } from '../../parts/layout.ts';
import { fileLocksPage } from '../large-files/locks.ts';
import { forgeLinkPage } from './forge-links.ts';
import { forksPage, newForkPage } from './forks.ts';
import { refsPage } from './refs.ts';
import { summaryPage } from './summary.ts';

/** `rest` is what follows the repository's name in the address. */
export async function repoPage(repo: Repo, [first = 'summary', ...rest]: string[]): Promise<Draw> {
  switch (first) {
    case 'summary':
    case 'repo_creating':
      return () => summaryPage(repo);
    case 'branches':
      return () => refsPage(repo, 'branch');
    case 'tags':
      return () => refsPage(repo, 'tag');
    case 'bookmarks':
      return () => refsPage(repo, 'bookmark');
    case 'topics':
      return () => refsPage(repo, 'topic');
    case 'forks':
      return () => forksPage(repo);
    case 'fork':
      return () => newForkPage(repo);
    case 'locks':
      return () => fileLocksPage(repo);
    case 'pull-request': {
      const { reviewPage } = await import('../review/route.ts');
      return () => reviewPage(repo, rest);
    }
    case 'followers': {
      const { followersPage } = await import('../following/followers.ts');
      return () => followersPage(repo);
    }
    case 'search': {
      const { repoSearchPage } = await import('../search/repo-search.ts');
      return () => repoSearchPage(repo);
    }
    case 'settings': {
      const { settingsPage } = await import('../repo-settings/route.ts');
      return () => settingsPage(repo, rest);
    }
    default: {
      const { historyPage } = await import('../history/route.ts');
      return () => historyPage(repo, first, rest) ?? forgeLinkPage(repo, first, rest);
    }
  }
}
