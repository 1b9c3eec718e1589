import { AppError } from '../../../../schemas/errors.ts';
import { describePerson } from '../../../features/reading/browse/describe.ts';
import type { Bytes, History, RawChangeset } from '../../../vcs/contract/history.ts';
import { apiMethod, repoRead } from '../api/api-method.ts';
import { anything, flag, type Reader, ref, text, textIfAny } from '../api/arguments.ts';
import type { Call } from '../api/call.ts';
import { ApiError, failingAs } from '../api/errors.ts';
import { type ApiObject, changesetObject } from '../api/objects.ts';
import { reviewData } from '../api/review-objects.ts';

const IDS_AT_ONCE = 10_000;
const CHANGESETS_AT_ONCE = 200;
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
  return changesetObject({ id, revision: revision ?? -1, date, author, message });
}

/** Against the first parent. A rename is an addition and a removal. */
async function fileLists(
  { services }: Call,
  history: History,
  { id, parents }: RawChangeset,
): Promise<ApiObject> {
  const lists = { added: [] as Bytes[], changed: [] as Bytes[], removed: [] as Bytes[] };
  for (const { status, before, after } of await history.changes(parents[0] ?? null, id)) {
    if (after) lists[status === 'changed' ? 'changed' : 'added'].push(after.path);
    if (before && (status === 'removed' || status === 'renamed')) lists.removed.push(before.path);
  }
  return Object.fromEntries(
    Object.entries(lists).map(([key, paths]) => [
      key,
      paths.sort().map((path) => services.histories.showPath(path)),
    ]),
  );
}

/** Oldest first. */
async function wholeLog(history: History, filter: { branch?: Bytes } = {}): Promise<string[]> {
  // A push between two pages repeats ids.
  const ids = new Set<string>();
  for (let skip = 0, more = true; more; skip += IDS_AT_ONCE) {
    const page = await history.log({ ...filter, skip, limit: IDS_AT_ONCE });
    for (const id of page.ids) ids.add(id);
    more = page.more;
  }
  return [...ids].reverse();
}

/** `start` and `end` are places in the log, whatever their ancestry. */
async function chooseIds(
  { services: { histories } }: Call,
  history: History,
  { start, end, branch_name: branchName }: { start?: string; end?: string; branch_name?: string },
): Promise<string[]> {
  const all = await wholeLog(history);
  const placeOf = async (rev: string): Promise<number> => {
    const place = all.indexOf((await histories.find(history, rev)) ?? '');
    if (place < 0) throw new ApiError(`Changeset ${rev} does not exist`);
    return place;
  };
  const [first, last] = [start ? await placeOf(start) : 0, end ? await placeOf(end) : all.length - 1];
  if (first > last) throw new ApiError('`start` comes after `end`');
  const ids = all.slice(first, last + 1);
  if (branchName === undefined) return ids;
  const branch = (await history.refs()).find(
    ({ kind, name }) => kind !== 'tag' && histories.show(name) === branchName,
  );
  if (!branch) throw new ApiError(`Branch ${branchName} does not exist`);
  const onBranch = new Set(await wholeLog(history, { branch: branch.name }));
  return ids.filter((id) => onBranch.has(id));
}

/** The files and folders below `root`, in the order of a walk that takes a folder's own names first. */
async function nodesBelow(history: History, id: string, root: Bytes): Promise<Record<string, Bytes[]>> {
  const [folders, files] = [new Set<Bytes>(), [] as Bytes[]];
  for await (const batch of history.walk(id, root))
    for (const { path, kind } of batch) {
      if (kind !== 'subrepo') files.push(path);
      for (let end = path.indexOf('/', root.length + 1); end > 0; end = path.indexOf('/', end + 1))
        folders.add(path.slice(0, end));
    }
  const inWalkOrder = (paths: Bytes[]): Bytes[] =>
    paths
      .map((path) => `/${path}`.replace(/\/(?=[^/]*$)/, '\0\0').replaceAll('/', '\0'))
      .sort()
      .map((key) => key.replace(/\0+/g, '/').slice(1));
  return { dir: inWalkOrder([...folders]), file: inWalkOrder(files) };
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
        return types.flatMap((type) =>
          nodes[type]!.map((path) => ({ name: histories.showPath(path), type })),
        );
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
      for (let start = 0; start < ids.length && found.length < most; start += CHANGESETS_AT_ONCE) {
        const changesets = await history.changesets(ids.slice(start, start + CHANGESETS_AT_ONCE));
        const inTime = changesets.filter(({ date }) => date >= since && date <= until);
        for (const changeset of inTime.slice(0, most - found.length)) {
          const files = args.with_file_list && (await fileLists(call, history, changeset));
          found.push({ ...summaryObject(call, changeset), ...files });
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
      const [changeset] = id === undefined ? [] : await history.changesets([id]);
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
