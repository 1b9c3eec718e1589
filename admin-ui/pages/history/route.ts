import type { Repo } from '../../../schemas/methods/repos.ts';
import { asWritten } from '../../data/location.ts';
import type { Page } from '../../parts/layout.ts';
import { pathDiffPage } from '../diff/path-diff.ts';
import { filesPage } from '../files/browser.ts';
import { editorPage } from '../files/editor.ts';
import { statisticsPage } from '../statistics/statistics.ts';
import { changelogPage } from './changelog.ts';
import { changesetPage } from './changeset.ts';
import { comparePage } from './compare.ts';

/** The pages that read a repository's history. `rest` follows the page's name in the address. */
export function historyPage(repo: Repo, name: string, rest: string[]): Page | undefined {
  const address = asWritten(rest);
  switch (name) {
    case 'changelog':
      return changelogPage(repo, address);
    case 'changeset':
      return changesetPage(repo, rest.join('/'));
    case 'compare':
      return comparePage(repo, rest.join('/'));
    case 'files':
    case 'annotate':
      return filesPage(repo, name, address);
    case 'diff':
    case 'diff-2way':
      return pathDiffPage(repo, rest.join('/'));
    case 'add':
    case 'edit':
    case 'delete':
      return editorPage(repo, name, address);
    case 'statistics':
      return statisticsPage(repo);
    default:
      return undefined;
  }
}
