import { flag, text } from './kinds.ts';

export const hgSettings = {
  hg_enabled: flag(true, 'Serve Mercurial repositories.'),
  hg_path: text('hg', 'The hg program.'),
};
