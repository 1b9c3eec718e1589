import { setImmediate as nextTurn } from 'node:timers/promises';
import { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';
import { querySearch, SearchType } from '../../../../schemas/methods/search.ts';
import {
  commitFields,
  type Expression,
  fileFields,
  leavesOf,
  malformed,
  parseQuery,
} from '../../../../schemas/search-syntax.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Position } from '../../../../workers/search/tasks.ts';
import { cursorAt } from '../../../base/store/collection.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import { bind, type Binding } from '../../feature.ts';
import { type IndexFolder, isKnownEmpty } from './index-folder.ts';
import type { IndexUpdater } from './index-updater.ts';
import type { SearchThreads } from './threads.ts';

const NAMED_BEHIND = 20;
const SLICE = 200;
const Cursor = z.tuple([SearchType, z.string(), z.string()]);

export function requireEnabled({ settings }: { settings: Settings }): void {
  if (settings.search_enabled) return;
  const message = 'search is switched off on this server by `search_enabled`';
  throw new AppError('conflict', message, { setting: 'search_enabled' });
}

function typesFor(expression: Expression, type: SearchType | undefined): SearchType[] {
  if (!type) {
    // With nothing to look for in the content, each file would come twice.
    const hasWords = leavesOf(expression).some(({ field }) => field === null);
    return hasWords ? SearchType.options : ['path', 'commit'];
  }
  const fields: readonly string[] = type === 'commit' ? commitFields : fileFields;
  const stray = leavesOf(expression).find(({ field }) => field && !fields.includes(field));
  if (!stray) return [type];
  throw malformed(
    `has \`${stray.field}:\`, which applies only to ${type === 'commit' ? 'files' : 'commits'}`,
  );
}

function positionOf(after: string, types: SearchType[]): Position {
  try {
    const position = Cursor.parse(JSON.parse(Buffer.from(after, 'base64url').toString()));
    if (types.includes(position[0])) return position;
  } catch {
    // Refused below.
  }
  throw new AppError('invalid_input', 'after: must be the `next` of an earlier page', { field: 'after' });
}

async function readableBy(
  { access, catalog }: { access: Access; catalog: Catalog },
  caller: Caller,
): Promise<RepoRecord[]> {
  const repos = new Map<number, RepoRecord>();
  for (let after: string | null | undefined; after !== null; await nextTurn()) {
    const page = access.page(catalog.repos, caller, { limit: SLICE, after });
    for (const repo of page.items) repos.set(repo.id, repo);
    after = page.next;
  }
  return [...repos.values()];
}

interface Parts {
  settings: Settings;
  access: Access;
  catalog: Catalog;
}

/** Permissions are applied before the search, not to its hits: it is told only of what the caller can read. */
export function queryMethod(
  parts: Parts,
  folder: IndexFolder,
  threads: SearchThreads,
  updater: IndexUpdater,
): Binding {
  return bind(querySearch, async ({ query, type, repo, limit, after: cursor }, caller) => {
    requireEnabled(parts);
    const expression = parseQuery(query);
    const types = typesFor(expression, type);
    const after = cursor === undefined ? undefined : positionOf(cursor, types);
    const readable = repo === undefined ? await readableBy(parts, caller) : [parts.catalog.requireRepo(repo)];
    const repos = readable
      .filter((each) => !isKnownEmpty(each))
      .map((each) => ({
        id: each.id,
        name: each.name,
        folder: folder.pathOf(each),
        stamp: folder.stampOf(each),
      }));
    if (repos.length === 0) return { items: [], next: null, cutShort: false, behind: [], behindCount: 0 };

    const timeoutMs = parts.settings.search_timeout;
    const found = await threads.search({ expression, types, repos, after, limit, timeoutMs });
    updater.heal(found.behind, found.damaged);
    return {
      items: found.items,
      next: found.next && cursorAt(found.next),
      cutShort: found.cutShort,
      behind: found.behind.slice(0, NAMED_BEHIND).map((id) => repos.find((each) => each.id === id)!.name),
      behindCount: found.behind.length,
    };
  });
}
