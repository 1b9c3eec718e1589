import type { Repo } from '../../../schemas/methods/repos.ts';
import type { Page } from '../../parts/layout.ts';

export const followersPage = (_unused: Repo): Page => ({ title: '', content: '' });
