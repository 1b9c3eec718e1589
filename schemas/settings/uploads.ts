import { duration, integer } from './kinds.ts';

export const uploadSettings = {
  upload_expiry: duration('1d', 'An upload of `faliro push` that nobody continues for this long is erased.'),
  max_uploads: integer(20, [0, 10_000], 'Unfinished uploads of `faliro push` that one user may have.'),
};
