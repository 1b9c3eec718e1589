import { integer } from './kinds.ts';

export const upkeepSettings = {
  upkeep_packs: integer(
    20,
    [0, 10_000],
    'A Git repository is repacked once it has more packs than this. With 0, only on request.',
  ),
};
