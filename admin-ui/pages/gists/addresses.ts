import type { Gist } from '../../../schemas/methods/gists.ts';
import type { Watch } from '../../data/query.ts';

export const GISTS = '_admin/gists';

export const gistPath = ({ accessId }: Gist, ...rest: string[]): string =>
  [GISTS, accessId, ...rest].join('/');

export const titleOf = ({ latest, accessId }: Gist): string => latest.files[0]?.name ?? accessId;

/** Only the owner and administrators hear of them. */
export const gistChanges: Watch = ['gist.'];
