import { msg } from '@lit/localize';
import type { FileEntry } from '../../../schemas/browse.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { isBranchLike, type NamedRef } from '../../../schemas/revisions.ts';
import { href, queryValue } from '../../data/location.ts';
import { type Source, source } from '../../data/query.ts';
import type { Result } from '../../data/rpc.ts';
import { pathAt } from '../../parts/changesets/links.ts';
import { about, mayChange } from '../../parts/repo/frame.ts';

/** A file or folder at a revision. */
export interface FilePlace {
  repo: Repo;
  /** As links give it, with the ref that it names and the hash that it stands for. */
  rev: string;
  ref: NamedRef | null;
  id: string;
  entry: FileEntry;
}

export type ResolvedRev = Result<'ref.resolve'>;

/** Splits the end of a page's address into a revision and a path. Without any, where pages start. */
export const resolved = (repo: Repo, address: string[]): Source<ResolvedRev> =>
  source(
    'ref.resolve',
    { repo: repo.id, address, from: queryValue('from') || undefined },
    about(repo, 'push.finished', 'repo.updated'),
  );

/** A tag or a hash does not say which branch a commit should go to. */
export const mayEdit = ({ repo, rev, ref }: FilePlace): boolean =>
  mayChange(repo) && (isBranchLike(ref) || rev === 'tip');

/** Keeps the `branch` of the present address. At another revision, the path follows a rename. */
export const placeHref = (place: FilePlace, kind: string, path = place.entry.path, rev = place.rev): string =>
  href(pathAt(place.repo, kind, rev, path), {
    branch: queryValue('branch'),
    from: path && rev !== place.rev ? place.id : undefined,
  });

/** Mercurial has two extensions for them. */
export const largeFileLabel = ({ type }: FilePlace['repo']): string =>
  type === 'git' ? 'Git LFS' : msg('large file');
