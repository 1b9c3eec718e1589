import { type FileEntry, LONGEST_PATH } from '../../../../schemas/browse.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { isLargeFile, type RawEntry } from '../../../vcs/contract/history.ts';
import type { Histories, Revision } from './histories.ts';
import { findSubrepo, webAddressOf } from './subrepos.ts';

export const hasContent = ({ kind }: RawEntry): boolean => kind !== 'folder' && kind !== 'subrepo';

interface Parts {
  settings: Settings;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  histories: Histories;
}

/** A subrepository's own revision, if it is on this server and the caller can read it. */
export async function openSubrepo(
  parts: Parts,
  caller: Caller,
  parent: RepoRecord,
  source: string,
  revision: string,
): Promise<Revision | undefined> {
  const repo = findSubrepo(parts, caller, parent, source);
  if (!repo || !parts.backends.available.some(({ type }) => type === repo.type)) return undefined;
  const history = parts.histories.of(repo);
  return (await history.resolve(revision)) === revision ? { repo, history, id: revision } : undefined;
}

export async function describeEntries(
  parts: Parts,
  caller: Caller,
  { repo, history, id }: Revision,
  entries: RawEntry[],
): Promise<FileEntry[]> {
  const { histories } = parts;
  const files = entries.filter(hasContent);
  const [sizes, sources] = await Promise.all([
    history.sizes(files.map(({ contentId }) => contentId)),
    entries.some(({ kind }) => kind === 'subrepo') ? history.subrepoSources(id) : undefined,
  ]);
  const sizeOf = new Map(files.map((file, at) => [file, sizes[at]]));

  async function describeSubrepo({ path, contentId: revision }: RawEntry): Promise<FileEntry['subrepo']> {
    const stated = sources?.get(path) ?? '';
    const source = stated.length > LONGEST_PATH ? '' : histories.show(stated);
    const local = source ? await openSubrepo(parts, caller, repo, source, revision) : undefined;
    return {
      revision,
      url: webAddressOf(source.replace(/^\[\w+\]/, '')) ?? null,
      repo: local?.repo.name ?? null,
    };
  }

  return Promise.all(
    entries.map(async (entry) => ({
      ...histories.describePath(entry.path),
      kind: entry.kind,
      size: sizeOf.get(entry) ?? null,
      isLarge: isLargeFile(entry.contentId),
      subrepo: entry.kind === 'subrepo' ? await describeSubrepo(entry) : null,
    })),
  );
}
