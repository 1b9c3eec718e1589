import { LRUCache } from 'lru-cache';
import { AppError } from '../../../../schemas/errors.ts';
import * as methods from '../../../../schemas/methods/files.ts';
import { foldName } from '../../../../schemas/paths.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { formatBytes } from '../../../../schemas/units.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { type Bytes, isLargeFile, type RawEntry } from '../../../vcs/contract/history.ts';
import { bind, type Binding } from '../../feature.ts';
import type { TextService } from '../text/text-service.ts';
import { contentOf, MOST_SHOWN_BYTES, showContent } from './content.ts';
import { loadChangesets } from './describe.ts';
import { describeEntries, hasContent } from './entries.ts';
import type { Histories, Revision } from './histories.ts';
import { byName, toExact } from './names.ts';
import { pageFrom } from './offsets.ts';
import { matchCost } from './path-match.ts';
import { findReadme } from './readme.ts';

type Run = { changeset: string; lines: number };

const isFolderLike = (entry: RawEntry): number => Number(!hasContent(entry));

function toRuns(ids: string[]): Run[] {
  const runs: Run[] = [];
  for (const changeset of ids) {
    const last = runs.at(-1);
    if (last?.changeset === changeset) last.lines++;
    else runs.push({ changeset, lines: 1 });
  }
  return runs;
}

interface Parts {
  settings: Settings;
  users: Users;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  histories: Histories;
  text: TextService;
}

export function fileMethods(parts: Parts): Binding[] {
  const { histories, text, catalog } = parts;
  // A changeset's hash fixes its files and their history, so entries never go stale.
  const paths = new LRUCache<string, [path: Bytes, folded: string][]>({
    maxSize: 300_000,
    sizeCalculation: (all) => all.length + 1,
  });
  const blames = new LRUCache<string, Run[]>({
    maxSize: 200_000,
    sizeCalculation: (runs) => runs.length + 1,
  });

  async function allPaths({ repo, history, id }: Revision): Promise<[Bytes, string][]> {
    const key = `${repo.id} ${id}`;
    const cached = paths.get(key);
    if (cached) return cached;
    const all: [Bytes, string][] = [];
    for await (const batch of history.walk(id, ''))
      for (const { path } of batch) all.push([path, foldName(histories.showPath(path))]);
    paths.set(key, all);
    return all;
  }

  const sizeOf = async ({ history }: Revision, { contentId }: RawEntry): Promise<number> =>
    (await history.sizes([contentId]))[0]!;

  return [
    bind(methods.getFile, async ({ repo, rev, path, full }, caller) => {
      const at = await histories.at(repo, rev);
      const raw = await histories.entry(at, path);
      const entry = (await describeEntries(parts, caller, at, [raw]))[0]!;
      const content = entry.size === null ? null : await showContent(parts, at, raw, entry.size, full);
      return { changeset: at.id, entry, content };
    }),

    bind(methods.listFiles, async ({ repo, rev, path, ...paging }, caller) => {
      const at = await histories.at(repo, rev);
      const folder = await histories.entry(at, path);
      if (folder.kind !== 'folder')
        throw new AppError('invalid_input', `\`${path}\` is not a folder`, { field: 'path' });
      const named = (await at.history.list(at.id, folder.path)).map((entry) => ({
        entry,
        name: histories.showPath(entry.path),
      }));
      named.sort((a, b) => isFolderLike(b.entry) - isFolderLike(a.entry) || byName.compare(a.name, b.name));
      const { items, next } = pageFrom(
        named.map(({ entry }) => entry),
        paging,
      );
      return { items: await describeEntries(parts, caller, at, items), next };
    }),

    bind(methods.findFiles, async ({ repo, rev, query, limit }) => {
      const wanted = foldName(query).replace(/\s+/g, '');
      const found: [cost: number, path: Bytes][] = [];
      for (const [path, folded] of await allPaths(await histories.at(repo, rev))) {
        const cost = matchCost(folded, wanted);
        if (cost !== undefined) found.push([cost, path]);
      }
      const best = found.sort(([a], [b]) => a - b).slice(0, limit);
      return best.map(([, path]) => ({ path: toExact(path), shownPath: histories.showPath(path) }));
    }),

    bind(methods.blameFile, async ({ repo, rev, path }) => {
      const at = await histories.at(repo, rev);
      const entry = await histories.entry(at, path);
      if (!hasContent(entry))
        throw new AppError('invalid_input', `\`${path}\` is not a file`, { field: 'path' });
      if (isLargeFile(entry.contentId))
        throw new AppError('invalid_input', `the history holds only the hash of \`${path}\`, not its lines`, {
          field: 'path',
        });
      if ((await sizeOf(at, entry)) > MOST_SHOWN_BYTES)
        throw new AppError('limit_exceeded', `blame takes files of up to ${formatBytes(MOST_SHOWN_BYTES)}`, {
          field: 'path',
        });
      const key = `${at.repo.id} ${at.id}:${entry.path}`;
      const runs = blames.get(key) ?? toRuns(await at.history.blame(at.id, entry.path));
      blames.set(key, runs);
      const ids = [...new Set(runs.map(({ changeset }) => changeset))];
      return { runs, changesets: await loadChangesets(parts, at.repo, at.history, ids) };
    }),

    bind(methods.renderFile, async ({ repo, rev, path }) => {
      const isEmpty = !(await histories.of(catalog.requireRepo(repo)).resolve('tip'));
      if (isEmpty && path === undefined) return null;
      const at = await histories.at(repo, rev);
      const entry = path === undefined ? await findReadme(at) : await histories.entry(at, path);
      if (!entry || !hasContent(entry) || (await sizeOf(at, entry)) > MOST_SHOWN_BYTES) return null;
      const html = await text.render(contentOf(parts, at, entry));
      return html === undefined ? null : { changeset: at.id, path: toExact(entry.path), html };
    }),
  ];
}
