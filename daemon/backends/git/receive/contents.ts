import { filterMapPaced } from '../../../base/system/pace.ts';
import type { Branch } from '../../../vcs/contract/editor.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import type { Contents } from '../../../vcs/contract/push.ts';
import { isSameRef, type RefMove } from '../../../vcs/contract/refs.ts';
import type { IndexedPack } from '../pack/request.ts';
import type { Git } from '../repo/git-program.ts';
import { findPointers } from '../repo/lfs-pointers.ts';

interface View {
  git: Git;
  /** `env` shows git the quarantined objects. */
  options: { env: Record<string, string>; signal: AbortSignal };
}

/** What these moves bring. git is started only for what the rules ask. */
export function contentsOf(view: View, moves: RefMove[], pack: IndexedPack | undefined): Contents {
  return {
    digests: pack ? pack.lfsDigests : [],
    async pointers() {
      const revisions = await filterMapPaced(moves, ({ after }) => after ?? undefined);
      return findPointers(view.git, { revisions, refs: 'excluded', ...view.options });
    },
    async changedFiles(defaultBranch) {
      const changed = new Set<Bytes>();
      const branches = moves.filter(({ kind, after }) => kind === 'branch' && after !== null);
      const mainLine = await mainLineOf(view, defaultBranch);
      for (const move of branches) {
        const starts = await startsOf(view, move, isSameRef(move, defaultBranch) ? undefined : mainLine);
        for (const path of await differingFromAll(view, move.after!, starts)) changed.add(path);
      }
      return [...changed];
    },
  };
}

/** Where the default branch is before the push. Its name need not be fit for an argument. */
async function mainLineOf({ git, options }: View, { name }: Branch): Promise<string | undefined> {
  const input = Buffer.from(`refs/heads/${name}\n`, 'latin1');
  const [line = ''] = await git.lines(['cat-file', '--batch-check=%(objectname)'], { ...options, input });
  return /^[\da-f]+$/.test(line) ? line : undefined;
}

/** The commits whose versions of a file the branch may have without changing it. Undefined for no new history. */
async function startsOf(
  { git, options }: View,
  { before, after }: RefMove,
  mainLine: string | undefined,
): Promise<string[] | undefined> {
  const starts = before ? [before] : [];
  if (!before) {
    const lines = await git.lines(['rev-list', '--boundary', after!, '--not', '--branches'], options);
    if (lines.length === 0) return undefined;
    starts.push(...lines.filter((line) => line.startsWith('-')).map((line) => line.slice(1)));
  }
  const shared = mainLine && (await git.attempt(['merge-base', after!, mainLine], options)).stdout;
  return shared?.length ? [...new Set([...starts, shared.toString().trim()])] : starts;
}

async function differingFromAll(
  { git, options }: View,
  commit: string,
  starts: string[] | undefined,
): Promise<Bytes[]> {
  if (starts?.length === 0) return git.paths(['ls-tree', '-r', '-z', '--name-only', commit], options);
  let paths: Bytes[] | undefined;
  for (const start of starts ?? []) {
    const differing = await git.changedPaths(start, commit, options);
    const isDiffering = new Set(differing);
    paths = paths?.filter((path) => isDiffering.has(path)) ?? differing;
    if (paths.length === 0) break;
  }
  return paths ?? [];
}
