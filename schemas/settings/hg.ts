import { isKnownEncoding } from '../decoding.ts';
import { bytes, flag, integer, path, type Setting, text } from './kinds.ts';

const encoding: Setting<string> = {
  fallback: 'utf-8',
  about:
    "`HGENCODING` for the commands of Mercurial's hooks, and so the encoding of the names that they are given.",
  expects: 'an encoding such as cp1251',
  isLenient: true,
  parse: (value) => (isKnownEncoding(value) ? value : undefined),
};

export const hgSettings = {
  hg_enabled: flag(true, 'Serve Mercurial repositories.'),
  hg_path: text('hg', 'The hg program.'),
  hg_config: path('', "An hgrc file for all repositories. The system's and the user's own are not read."),
  hgencoding: encoding,
  hg_max_downloads: integer(16, [1, 1024], 'Most Mercurial clones and pulls made at once; others wait.'),
  hg_max_pushes: integer(4, [1, 1024], 'Most Mercurial pushes applied at once. Uploads do not count.'),
  hg_max_queries: integer(4, [1, 1024], 'Most Mercurial processes that answer short requests.'),
  hg_max_arguments_size: bytes('8MiB', 'Largest arguments of one Mercurial command.'),
};
