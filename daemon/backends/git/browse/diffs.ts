import { createHash } from 'node:crypto';
import type { FileStatus } from '../../../../schemas/browse.ts';
import { AppError } from '../../../../schemas/errors.ts';
import { giveWay, isSliceOver, sortPaced } from '../../../base/system/pace.ts';
import {
  type Activity,
  type Bytes,
  countPath,
  type DiffOptions,
  MOST_FILES,
  type RawChange,
} from '../../../vcs/contract/history.ts';
import type { Files } from './files.ts';
import { FILE_STATUSES, PLAIN_LOG, readFileStatuses } from './log-output.ts';
import { isPlainPath, toEntry } from './object-formats.ts';
import { type GitProcess, type Processes, type Source } from './processes.ts';
import { readUntil, QueryPool } from './query-pool.ts';

export type FileCounts = Pick<Activity, 'added' | 'changed' | 'removed' | 'paths'>;

/** A `base` of null is the empty tree. */
export interface Range {
  base: string | null;
  head: string;
}

const DIFF_TREE = ['diff-tree', '-r', '--no-ext-diff', '--no-textconv', '--ignore-submodules=none'];
const FIND_SOURCES = ['--find-copies', '-l1000'];
const STATUSES: Record<string, FileStatus> = { A: 'added', D: 'removed', R: 'renamed', C: 'copied' };
/** `git diff-tree --stdin` echoes a line that names no object, which tells us where an answer ends. */
const END = '.\n';

/** The id of the empty tree, in the hash of `id`. git accepts it even if the object is not stored. */
const emptyTreeFor = (id: string): string =>
  createHash(id.length === 40 ? 'sha1' : 'sha256')
    .update('tree 0\0')
    .digest('hex');

const pathOf = ({ before, after }: RawChange): Bytes => (after ?? before)!.path;

/** What differs between commits. */
export class Diffs {
  readonly #processes: Processes;
  readonly #files: Files;
  readonly #pool: QueryPool;

  constructor(processes: Processes, files: Files) {
    this.#processes = processes;
    this.#files = files;
    this.#pool = new QueryPool(processes, [...DIFF_TREE, ...FIND_SOURCES, '--raw', '-z', '--stdin']);
  }

  async changes(source: Source, { base, head }: Range): Promise<RawChange[]> {
    const before = base === null ? emptyTreeFor(head) : await this.#files.rootOf(source, base);
    const after = await this.#files.rootOf(source, head);
    const changes = await this.#pool.ask(source, `${before} ${after}\n${END}`, readChanges);
    return sortPaced(changes, (one, other) => (pathOf(one) < pathOf(other) ? -1 : 1));
  }

  /** The change by which `path` was renamed or copied from another file, if it was. */
  async arrivalOf(source: Source, range: Range, path: Bytes): Promise<RawChange | undefined> {
    if (range.base === null || (await this.#files.entry(source, range.base, path))) return undefined;
    const entry = await this.#files.entry(source, range.head, path);
    if (!entry || entry.kind === 'folder') return undefined;
    return (await this.changes(source, range)).find(({ before, after }) => before && after?.path === path);
  }

  async *rawDiff(source: Source, range: Range, options: DiffOptions, path?: Bytes): AsyncGenerator<Buffer> {
    const args = patchArgs(range, options);
    if (path && !isPlainPath(path)) return;
    const paths = path ? [path] : [];
    const arrival = path && (await this.arrivalOf(source, range, path));
    if (arrival) {
      // git pairs two files only if it sees both; the source's own changes were not asked for.
      paths.push(arrival.before!.path);
      args.push('--diff-filter=RC');
    }
    yield* this.#processes.stream(source, { args, paths });
  }

  /** `git format-patch` skips merges and obeys many settings, so the mail is put together here. */
  async *patch(source: Source, range: Range, options: DiffOptions): AsyncGenerator<Buffer> {
    const args = [...PLAIN_LOG, '-1', '--pretty=email', '--encode-email-headers', range.head, '--'];
    yield* this.#processes.stream(source, { args });
    yield Buffer.from('---\n');
    yield* this.#processes.stream(source, { args: [...patchArgs(range, options), '--stat=72', '--summary'] });
  }

  /** By commit; one that changes nothing, or is a merge, is left out. */
  async countFiles(source: Source, commits: string[], mostPaths: number): Promise<Map<string, FileCounts>> {
    const args = [...DIFF_TREE, '--root', ...FILE_STATUSES];
    const input = [...new Set(commits)].map((id) => `${id}\n`).join('');
    const all = new Map<string, FileCounts>();
    let [counts, room]: [FileCounts | undefined, number] = [undefined, 0];
    const onCommit = (id: string): void => {
      const paths = { added: [], changed: [], removed: [] };
      [counts, room] = [{ added: 0, changed: 0, removed: 0, paths }, mostPaths];
      all.set(id, counts);
    };
    const onFile = (status: string, path: Bytes): void => {
      const kind = status === 'A' ? 'added' : status === 'D' ? 'removed' : 'changed';
      counts![kind]++;
      if ((room -= countPath(path)) < 0) delete counts!.paths;
      counts!.paths?.[kind].push(path);
    };
    await this.#processes.work(source, { args, input }, (output) =>
      readFileStatuses(output, onCommit, onFile),
    );
    return all;
  }
}

function patchArgs({ base, head }: Range, { context, ignoreWhitespace }: DiffOptions): string[] {
  // git adds twice the context to line numbers, in 32 bits.
  const lines = Math.min(Math.max(Math.trunc(context) || 0, 0), 2 ** 28);
  const format = ['--patch', '--binary', '--full-index', '--no-color', `--unified=${lines}`];
  if (ignoreWhitespace) format.push('--ignore-all-space');
  return [...DIFF_TREE, ...FIND_SOURCES, ...format, base ?? emptyTreeFor(head), head];
}

/** A line with both trees, then for each file `:mode mode id id status` and one or two paths, each with a NUL. */
async function readChanges(git: GitProcess): Promise<RawChange[]> {
  if (`${await readUntil(git, '\n')}\n` === END) throw new Error('git cannot read the tree of a commit');
  const changes: RawChange[] = [];
  let count = 0;
  while ((await git.output.take(1)).toString() === ':') {
    const [oldMode = '', mode = '', oldId = '', id = '', score = ''] = (await readUntil(git, '\0')).split(
      ' ',
    );
    const status = STATUSES[score.charAt(0)] ?? 'changed';
    const oldPath = await readUntil(git, '\0');
    const path = status === 'renamed' || status === 'copied' ? await readUntil(git, '\0') : oldPath;
    changes.push({
      status,
      before: status === 'added' ? null : toEntry(oldPath, { mode: oldMode, id: oldId }),
      after: status === 'removed' ? null : toEntry(path, { mode, id }),
    });
    count += countPath(path);
    if (count > MOST_FILES)
      throw new AppError('limit_exceeded', `over ${MOST_FILES} files differ, which is too many to show`);
    if (isSliceOver()) await giveWay();
  }
  await readUntil(git, '\n');
  return changes;
}
