import { integer, period } from './kinds.ts';

export const upkeepSettings = {
  upkeep_packs: integer(
    20,
    [0, 10_000],
    'A Git repository is repacked once it has more packs than this. With 0, only on request.',
  ),
  large_file_grace: period(
    '30d',
    'A large file can be erased once nothing has used or uploaded it for this long.',
  ),
  upkeep_loose_refs: integer(
    200,
    [0, 1_000_000],
    "A Git repository's refs are packed once more than this many are files of their own. With 0, only on request.",
  ),
};
