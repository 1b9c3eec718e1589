import { bytes, choice, flag, text } from './kinds.ts';

export const gitSettings = {
  git_enabled: flag(true, 'Serve Git repositories.'),
  git_path: text('git', 'The git program.'),
  git_verify: choice(
    ['after', 'before', 'never'],
    'When git re-checks each pushed pack, which also detects SHA-1 collision attacks.',
  ),
  clone_cache_size: bytes(
    '2GiB',
    'Disk space for packs that equal clones share. With 0, each is computed anew.',
  ),
};
