import { bytes, integer, type Setting } from './kinds.ts';

const aliasUrl: Setting<string> = {
  fallback: '',
  about:
    'Form of the links to gists, such as `https://gist.example.com/{gistid}`. A proxy must lead them here.',
  expects: 'an http or https URL that holds {gistid}',
  parse: (value) => (value === '' || /^https?:\/\/\S*\{gistid\}\S*$/i.test(value) ? value : undefined),
};

export const gistsSettings = {
  gist_alias_url: aliasUrl,
  max_gist_size: bytes('4MiB', 'Most bytes in all the files of a gist, in each revision.'),
  max_gist_files: integer(50, [1, 1000], 'Most files in a gist.'),
  max_gist_revisions: integer(500, [1, 100_000], 'Most revisions of a gist.'),
};
