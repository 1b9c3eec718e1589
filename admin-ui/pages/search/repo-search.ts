import type { Repo } from '../../../schemas/methods/repos.ts';
import type { Page } from '../../parts/layout.ts';
import { repoFrame } from '../../parts/repo/frame.ts';
import { searchPanel, titled } from './panel.ts';

export const repoSearchPage = (repo: Repo): Page => repoFrame(repo, 'search', titled(), searchPanel(repo));
