import type { Repo } from '../../../schemas/methods/repos.ts';

export const followButton = (_unused: Repo): unknown => '';
