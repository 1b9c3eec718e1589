import { bytes, duration, flag, list } from './kinds.ts';

export const searchSettings = {
  search_enabled: flag(true, 'Whether repositories are indexed and can be searched.'),
  search_delay: duration('3s', 'How long a repository must stay unchanged before it is indexed.'),
  search_timeout: duration('5s', 'After this long a search answers with what it has found so far.'),
  search_max_file_size: bytes('1MiB', 'A larger file is found only by its path. At most 16MiB counts.'),
  'index.extensions': list('', 'Files with these extensions are indexed up to 16MiB, such as `sql xml`.'),
  'index.filenames': list('', 'Files with these names are indexed up to 16MiB, such as `changelog`.'),
};
