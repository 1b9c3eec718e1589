import { AppError } from '../../../../schemas/errors.ts';
import { LONGEST_MESSAGE } from '../../../../schemas/methods/changesets.ts';
import { formatBytes, KiB, MiB } from '../../../../schemas/units.ts';
import {
  filterPaced,
  forEachPaced,
  giveWay,
  isSliceOver,
  mapPaced,
  sortPaced,
} from '../../../base/system/pace.ts';
import { describePerson } from '../../../features/reading/browse/describe.ts';
import { forEachFile } from '../../../features/reading/browse/listings.ts';
import {
  type Bytes,
  countPath,
  type Extent,
  type History,
  MOST_FILES,
  type RawChangeset,
} from '../../../vcs/contract/history.ts';
import { apiMethod, repoRead } from '../api/api-method.ts';
import { anything, flag, type Reader, ref, text, textIfAny } from '../api/arguments.ts';
import type { Call } from '../api/call.ts';
import { ApiError, failingAs } from '../api/errors.ts';
import { type ApiObject, changesetObject } from '../api/objects.ts';
import { reviewData } from '../api/review-objects.ts';

const IDS_AT_ONCE = 10_000;
const CHANGESETS_AT_ONCE = 200;
/** Kallithea gives whole messages, and has no way to ask for the rest of one. */
const IN_A_LIST: Extent = { messageBytes: 64 * KiB, links: 1 };
const ALONE: Extent = { messageBytes: LONGEST_MESSAGE, links: 1 };
/** A list is held whole until it is sent. */
const LIST_BYTES = 256 * MiB;
const NODE_TYPES = new Map<unknown, string[]>([
  ['all', ['dir', 'file']],
  ['dirs', ['dir']],
  ['files', ['file']],
]);

const readsChangesets = { ...repoRead, refusal: 'Access denied to repo' } as const;

/** In the server's zone. */
const time: Reader<number | undefined> = (value, name) => {
  const given = textIfAny(value, name);
  if (given === undefined) return undefined;
  const parsed = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d$/.test(given) ? Date.parse(given) : NaN;
  if (Number.isNaN(parsed)) throw new ApiError(`\`${name}\` must be written YYYY-MM-DDTHH:MM:SS`);
  return parsed;
};

/** Zero is no limit. */
const limit: Reader<number> = (value, name) => {
  if (!/^\d*$/.test(text(value, name))) throw new ApiError(`\`${name}\` must be a whole number`);
  return Number(value) || Infinity;
};

/**
 * False for Git, where Kallithea ends messages in a line feed and a limit keeps the newest changesets, not
 * the oldest.
 */
const hasNamedBranch = ({ branch }: RawChangeset): boolean => branch !== null;

function summaryObject({ services: { histories } }: Call, changeset: RawChangeset): ApiObject {
  const { id, revision, date, encoding } = changeset;
  const message = histories.show(changeset.message, encoding) + (hasNamedBranch(changeset) ? '' : '\n');
  const author = histories.show(changeset.author, encoding);
  const cut = changeset.cut.filter((part) => part === 'author' || part === 'message');
  return changesetObject({ id, revision: revision ?? -1, date, author, message, cut });
}

const byBytes = (one: Bytes, other: Bytes): number => (one < other ? -1 : Number(one > other));

/** Against the first parent. A rename is an addition and a removal. */
async function fileLists(
  { services }: Call,
  history: History,
  { id, parents }: RawChangeset,
): Promise<Record<string, string[]>> {
  const lists = { added: [] as Bytes[], changed: [] as Bytes[], removed: [] as Bytes[] };
  await forEachPaced(await history.changes(parents[0] ?? null, id), ({ status, before, after }) => {
    if (after) lists[status === 'changed' ? 'changed' : 'added'].push(after.path);
    if (before && (status === 'removed' || status === 'renamed')) lists.removed.push(before.path);
  });
  const show = async (paths: Bytes[]): Promise<string[]> =>
    mapPaced(await sortPaced(paths, byBytes), (path) => services.histories.showPath(path));
  return {
    added: await show(lists.added),
    changed: await show(lists.changed),
    removed: await show(lists.removed),
  };
}

/** Newest first. */
async function wholeLog(history: History, filter: { branch?: Bytes } = {}): Promise<Set<string>> {
  // A push between two pages repeats ids.
  const ids = new Set<string>();
  for (let skip = 0, more = true; more; skip += IDS_AT_ONCE) {
    const page = await history.log({ ...filter, skip, limit: IDS_AT_ONCE });
    await forEachPaced(page.ids, (id) => ids.add(id));
    more = page.more;
  }
  return ids;
}

/** `start` and `end` are places in the log, whatever their ancestry. */
async function chooseIds(
  { services: { histories } }: Call,
  history: History,
  { start, end, branch_name: branchName }: { start?: string; end?: string; branch_name?: string },
): Promise<string[]> {
  const all = [...(await wholeLog(history))].reverse();
  const placeOf = async (rev: string): Promise<number> => {
    const place = all.indexOf((await histories.find(history, rev)) ?? '');
    if (place < 0) throw new ApiError(`Changeset ${rev} does not exist`);
    return place;
  };
  const [first, last] = [start ? await placeOf(start) : 0, end ? await placeOf(end) : all.length - 1];
  if (first > last) throw new ApiError('`start` comes after `end`');
  const ids = all.slice(first, last + 1);
  if (branchName === undefined) return ids;
  const branch = (await histories.refsShownAs(history, branchName)).find(({ kind }) => kind !== 'tag');
  if (!branch) throw new ApiError(`Branch ${branchName} does not exist`);
  const onBranch = await wholeLog(history, { branch: branch.name });
  return filterPaced(ids, (id) => onBranch.has(id));
}

/** The files and folders below `root`, in the order of a walk that takes a folder's own names first. */
async function nodesBelow(history: History, id: string, root: Bytes): Promise<Record<string, Bytes[]>> {
  const [folders, files] = [new Set<Bytes>(), [] as Bytes[]];
  let folderCount = 0;
  await forEachFile({ history, id }, root, ({ path, kind }) => {
    if (kind !== 'subrepo') files.push(path);
    for (let end = path.lastIndexOf('/'); end > root.length; end = path.lastIndexOf('/', end - 1)) {
      const folder = path.slice(0, end);
      if (folders.has(folder)) break;
      if ((folderCount += countPath(folder)) > MOST_FILES)
        throw new AppError('limit_exceeded', 'too many folders');
      folders.add(folder);
    }
  });
  async function inWalkOrder(paths: Iterable<Bytes>): Promise<Bytes[]> {
    const keys = await mapPaced(paths, (path) =>
      `/${path}`.replace(/\/(?=[^/]*$)/, '\0\0').replaceAll('/', '\0'),
    );
    return mapPaced(await sortPaced(keys, byBytes), (key) => key.replace(/\0+/g, '/').slice(1));
  }
  return { dir: await inWalkOrder(folders), file: await inWalkOrder(files) };
}

export const historyMethods = [
  apiMethod('get_repo_nodes', {
    required: { repoid: ref, revision: text, root_path: text },
    optional: { ret_type: anything },
    permission: [repoRead],
    run({ repoid, revision, root_path: rootPath, ret_type: wanted = 'all' }, call) {
      const [repo, { histories }] = [call.repo(repoid), call.services];
      const types = NODE_TYPES.get(wanted);
      if (!types) throw new ApiError('ret_type must be one of all,dirs,files');
      return failingAs(`failed to get repo: \`${repo.name}\` nodes`, async () => {
        const at = await histories.at(repo.id, revision || 'tip');
        const root = await histories.entry(at, rootPath);
        if (root.kind !== 'folder') throw new AppError('invalid_input', `\`${rootPath}\` is not a folder`);
        const nodes = await nodesBelow(at.history, at.id, root.path);
        const found: ApiObject[] = [];
        for (const type of types)
          await forEachPaced(nodes[type]!, (path) => found.push({ name: histories.showPath(path), type }));
        return found;
      });
    },
  }),

  apiMethod('get_changesets', {
    required: { repoid: ref },
    optional: {
      start: textIfAny,
      end: textIfAny,
      start_date: time,
      end_date: time,
      branch_name: textIfAny,
      reverse: flag,
      with_file_list: flag,
      max_revisions: limit,
    },
    permission: [readsChangesets],
    async run(args, call) {
      const {
        start_date: since = -Infinity,
        end_date: until = Infinity,
        max_revisions: most = Infinity,
      } = args;
      const history = call.services.histories.of(call.repo(args.repoid));
      const tip = await history.resolve('tip');
      if (tip === undefined) throw new ApiError('Repository is empty');
      const keepsOldest = (await history.changesets([tip])).some(hasNamedBranch);
      const ids = await chooseIds(call, history, args);
      if (!keepsOldest) ids.reverse();

      const found: ApiObject[] = [];
      let size = 0;
      for (let start = 0; start < ids.length && found.length < most; start += CHANGESETS_AT_ONCE) {
        const changesets = await history.changesets(ids.slice(start, start + CHANGESETS_AT_ONCE), IN_A_LIST);
        const inTime = changesets.filter(({ date }) => date >= since && date <= until);
        for (const changeset of inTime.slice(0, most - found.length)) {
          const files = args.with_file_list ? await fileLists(call, history, changeset) : {};
          found.push({ ...summaryObject(call, changeset), ...files });
          size += changeset.message.length + changeset.author.length;
          for (const paths of Object.values(files))
            size += paths.reduce((sum, { length }) => sum + length, 0);
          if (size > LIST_BYTES)
            throw new ApiError(
              `The changesets hold over ${formatBytes(LIST_BYTES)}; ask for fewer with \`start\`, \`end\` or \`max_revisions\``,
            );
          if (isSliceOver()) await giveWay();
        }
      }
      return keepsOldest === Boolean(args.reverse) ? found.reverse() : found;
    },
  }),

  apiMethod('get_changeset', {
    required: { repoid: ref, raw_id: text },
    optional: { with_reviews: flag, with_comments: flag, with_inline_comments: flag },
    permission: [readsChangesets],
    async run({ repoid, raw_id: rev, ...flags }, call) {
      const { histories } = call.services;
      const history = histories.of(call.repo(repoid));
      const id = await histories.find(history, rev);
      const [changeset] = id === undefined ? [] : await history.changesets([id], ALONE);
      if (!changeset) throw new ApiError(`Changeset ${rev} does not exist`);
      const { name, email } = describePerson(
        call.services,
        histories.show(changeset.author, changeset.encoding),
      );
      return {
        ...summaryObject(call, changeset),
        author: { name, email },
        ...(await fileLists(call, history, changeset)),
        ...reviewData(call, call.repo(repoid), changeset.id, flags),
      };
    },
  }),
];
