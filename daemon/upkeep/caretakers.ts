import type { RepoType } from '../../schemas/history.ts';
import type { Settings } from '../../schemas/settings/index.ts';
import { gitCaretaker } from '../git/upkeep/caretaker.ts';
import { hgCaretaker } from '../hg/upkeep/caretaker.ts';
import type { Caretaker } from './caretaker.ts';

export type Caretakers = Record<RepoType, Caretaker>;

export const caretakersFor = (settings: Settings): Caretakers => ({
  git: gitCaretaker(settings),
  hg: hgCaretaker(settings),
});
