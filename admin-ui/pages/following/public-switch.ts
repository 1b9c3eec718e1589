import type { Repo } from '../../../schemas/methods/repos.ts';

export const publicJournalSection = (_unused: Repo): unknown => '';
