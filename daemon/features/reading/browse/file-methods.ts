import { AppError } from '../../../../schemas/errors.ts';
import * as methods from '../../../../schemas/methods/files.ts';
import { foldName } from '../../../../schemas/paths.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { formatBytes, MiB } from '../../../../schemas/units.ts';
import { forEachPaced, mapPaced, sortPaced } from '../../../base/system/pace.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { type Bytes, isLargeFile, type RawEntry } from '../../../vcs/contract/history.ts';
import { bind, type Binding } from '../../feature.ts';
import { markupOf } from '../text/file-kinds.ts';
import { ListCache } from '../text/result-cache.ts';
import type { TextService } from '../text/text-service.ts';
import { contentOf, hasTooManyLines, MOST_SHOWN_BYTES, MOST_SHOWN_LINES, showContent } from './content.ts';
import { loadChangesets } from './describe.ts';
import { describeEntries, hasContent } from './entries.ts';
import type { Histories, Revision } from './histories.ts';
import { Listings } from './listings.ts';
import { toExact } from './names.ts';
import { pageFrom } from './offsets.ts';
import { matchCost } from './path-match.ts';
import { findReadme, followLinks } from './readme.ts';

type Run = { changeset: string; lines: number };

async function toRuns(ids: string[]): Promise<Run[]> {
  const runs: Run[] = [];
  await forEachPaced(ids, (changeset) => {
    const last = runs.at(-1);
    if (last?.changeset === changeset) last.lines++;
    else runs.push({ changeset, lines: 1 });
  });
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
  const listings = new Listings(histories);
  // A changeset's hash fixes its files and their history, so entries never go stale.
  const blames = new ListCache<Run>(24 * MiB, () => 120);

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
      const { items, next } = pageFrom(await listings.folder(at, folder.path), paging);
      return { items: await describeEntries(parts, caller, at, items), next };
    }),

    bind(methods.findFiles, async ({ repo, rev, query, limit }) => {
      const wanted = foldName(query).replace(/\s+/g, '');
      const found: [cost: number, path: Bytes][] = [];
      await forEachPaced(await listings.allPaths(await histories.at(repo, rev)), ([path, folded]) => {
        const cost = matchCost(folded, wanted);
        if (cost !== undefined) found.push([cost, path]);
      });
      const best = (await sortPaced(found, ([a], [b]) => a - b)).slice(0, limit);
      return mapPaced(best, ([, path]) => histories.describePath(path));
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
      const size = await sizeOf(at, entry);
      if (size > MOST_SHOWN_BYTES || (await hasTooManyLines(at.history, entry, size))) {
        const message = `blame takes files of up to ${formatBytes(MOST_SHOWN_BYTES)} and ${MOST_SHOWN_LINES} lines`;
        throw new AppError('limit_exceeded', message, { field: 'path' });
      }
      const key = `${at.repo.id} ${at.id}:${entry.path}`;
      const runs = await blames.get(key, async () => toRuns(await at.history.blame(at.id, entry.path)));
      const ids = new Set<string>();
      await forEachPaced(runs, ({ changeset }) => ids.add(changeset));
      return { runs: [...runs], changesets: await loadChangesets(parts, at.repo, at.history, [...ids]) };
    }),

    bind(methods.renderFile, async ({ repo, rev, path }) => {
      const isEmpty = !(await histories.of(catalog.requireRepo(repo)).resolve('tip'));
      if (isEmpty && path === undefined) return null;
      const at = await histories.at(repo, rev);
      const asked = await histories.entry(at, path ?? '');
      const { named, file } =
        asked.kind === 'folder'
          ? ((await findReadme(listings, at, asked.path)) ?? {})
          : { named: asked, file: await followLinks(at, asked) };
      if (!named || !file || (await sizeOf(at, file)) > MOST_SHOWN_BYTES) return null;
      // Either name may say what it is: `README` can link to `guide.md`, and `README.md` to `guide`.
      const { path: typed } = (markupOf(file.path) ?? 'plain') === 'plain' ? named : file;
      const html = await text.render({ ...contentOf(parts, at, file), name: histories.showPath(typed) });
      return html === undefined ? null : { changeset: at.id, path: toExact(file.path), html };
    }),
  ];
}
