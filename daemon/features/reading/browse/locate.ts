import { filterPaced } from '../../../base/system/pace.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Bytes, History, RawEntry } from '../../../vcs/contract/history.ts';
import { type Histories, type Identified, noRevision, type Revision } from './histories.ts';
import { toExact } from './names.ts';

const MOST_REV_SEGMENTS = 32;

export interface Located extends Revision, Identified {
  /** The part of the address that names the revision. */
  given: string | undefined;
  path: string;
}

/**
 * Splits decoded segments into a revision and a path. The shortest revision that has the rest as a path wins, so
 * no new ref can take over an address that works. If none has it, a ref's name wins over a number or a hash.
 */
export async function locate(histories: Histories, repo: RepoRecord, segments: string[]): Promise<Located> {
  const history = histories.of(repo);
  if (segments.length === 0) {
    const landing = await histories.landing(repo, history);
    if (landing) return { repo, history, ...landing, given: undefined, path: '' };
  }
  // A slash in the first segment was written as `%2F`, which says where the revision ends.
  const most = segments[0]?.includes('/') ? 1 : Math.min(segments.length, MOST_REV_SEGMENTS);
  const lacking: Located[] = [];
  for (let length = 1; length <= most; length++) {
    const [given, path] = [segments.slice(0, length).join('/'), segments.slice(length).join('/')];
    const found = await histories.identify(history, given);
    if (!found) continue;
    const located = { repo, history, ...found, given, path };
    if (length === most || (await histories.findEntry(located, path))) return located;
    lacking.push(located);
  }
  const best = lacking.find(({ ref }) => ref) ?? lacking[0];
  if (best) return best;
  throw await noRevision(repo, history, segments[0], 'rev');
}

/** Pairs of paths at `from` and at `to`. Mercurial records a rename in one direction only. */
async function renames(history: History, from: string, to: string): Promise<[Bytes, Bytes][]> {
  const between = async (base: string, head: string): Promise<[Bytes, Bytes][]> =>
    (await filterPaced(await history.changes(base, head), ({ status }) => status === 'renamed')).map(
      ({ before, after }) => [before!.path, after!.path],
    );
  const [forward, backward] = await Promise.all([between(from, to), between(to, from)]);
  return [...forward, ...backward.map(([there, here]): [Bytes, Bytes] => [here, there])];
}

/** Where `entry` went: a folder goes where one of its files went, if that kept its place within it. */
function newPathOf({ path, kind }: RawEntry, [before, after]: [Bytes, Bytes]): Bytes | undefined {
  if (kind !== 'folder') return before === path ? after : undefined;
  const inner = before.slice(path.length);
  return before.startsWith(`${path}/`) && `/${after}`.endsWith(inner)
    ? after.slice(0, Math.max(0, after.length - inner.length))
    : undefined;
}

/** The path that a file or folder of the revision `from` has at `to`. The same one if it was not renamed. */
export async function followRename(histories: Histories, from: string, to: Located): Promise<string> {
  const { history, id, path } = to;
  const entry = (await histories.findEntry(to, path))
    ? undefined
    : await histories.findEntry({ history, id: from }, path);
  for (const pair of entry ? await renames(history, from, id) : []) {
    const moved = newPathOf(entry!, pair);
    if (moved !== undefined) return toExact(moved);
  }
  return path;
}
