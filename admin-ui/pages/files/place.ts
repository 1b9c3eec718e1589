import type { FileEntry } from '../../../schemas/browse.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { href, queryValue } from '../../data/location.ts';
import { pathAt } from '../../parts/changesets/links.ts';

/** A file or folder at a revision. */
export interface FilePlace {
  repo: Repo;
  /** As the address has it, and the hash that it stands for. */
  rev: string;
  id: string;
  entry: FileEntry;
}

/** Keeps the `branch` of the present address. */
export const placeHref = (place: FilePlace, kind: string, path = place.entry.path, rev = place.rev): string =>
  href(pathAt(place.repo, kind, rev, path), { branch: queryValue('branch') });

/** Names of products, so not translated. */
export const largeFileLabel = ({ type }: FilePlace['repo']): string =>
  type === 'git' ? 'Git LFS' : 'largefile';
