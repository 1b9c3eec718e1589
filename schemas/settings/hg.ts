import { bytes, flag, integer, path, text } from './kinds.ts';

export const hgSettings = {
  hg_enabled: flag(true, 'Serve Mercurial repositories.'),
  hg_path: text('hg', 'The hg program.'),
  hg_config: path('', "An hgrc file for all repositories. The system's and the user's own are not read."),
  hg_max_downloads: integer(16, [1, 1024], 'Most Mercurial clones and pulls made at once; others wait.'),
  hg_max_pushes: integer(4, [1, 1024], 'Most Mercurial pushes applied at once. Uploads do not count.'),
  hg_max_queries: integer(4, [1, 1024], 'Most Mercurial processes that answer short requests.'),
  hg_max_arguments_size: bytes('8MiB', 'Largest arguments of one Mercurial command.'),
};
