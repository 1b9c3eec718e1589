import { AppError } from '../../../../schemas/errors.ts';
import { hasExpired } from '../../../base/system/has-expired.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { GistRecord, Gists, RevisionRecord, StoredFile } from './records.ts';

export const noSuchGist = (named: string | number): AppError =>
  new AppError('not_found', `gist \`${named}\` does not exist, or has expired`);

export const mayChange = (access: Access, caller: Caller, gist: GistRecord): boolean =>
  access.isAdmin(caller) || caller.user?.id === gist.ownerId;

/** To know the access id is all that it takes to read a gist. */
export function requireGist(gists: Gists, accessId: string): GistRecord {
  const gist = gists.find(accessId);
  if (!gist || hasExpired(gist)) throw noSuchGist(accessId);
  return gist;
}

export function requireOwnGist(access: Access, gists: Gists, accessId: string, caller: Caller): GistRecord {
  const gist = requireGist(gists, accessId);
  if (mayChange(access, caller, gist)) return gist;
  throw new AppError('forbidden', 'only its owner and administrators may change a gist');
}

/** As in Mercurial, a number wins over a hash that starts with those digits. */
export function requireRevision(gists: Gists, gist: GistRecord, rev: string): RevisionRecord {
  if (rev === 'tip') return gists.latest(gist);
  const { revisions } = gists;
  const exact = /^(0|[1-9]\d{0,8})$/.test(rev) ? revisions.find('number', gist.id, Number(rev)) : undefined;
  if (exact) return exact;
  const start = rev.toLowerCase();
  const [found, another] = /^[\da-f]{1,40}$/.test(start) ? gists.revisionsStarting(gist, start) : [];
  if (found && !another) return found;
  const problem = found ? 'has several revisions that start with' : 'has no revision';
  throw new AppError('not_found', `the gist ${problem} \`${rev}\``, { field: 'rev' });
}

export function requireFile({ files }: RevisionRecord, name: string): StoredFile {
  const file = files.find((each) => each.name === name);
  if (!file) throw new AppError('not_found', `this revision of the gist has no file \`${name}\``);
  return file;
}
