import { lstat, readFile, readlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { exists } from '../../../base/system/files.ts';
import { forEachPaced, filterPaced, mapPaced } from '../../../base/system/pace.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { type Git, showBytes } from '../repo/git-program.ts';
import { entriesIn, pathIn } from '../repo/loose-refs.ts';
import { isValidRefName } from '../repo/ref-name.ts';
import type { RefSnapshot } from '../repo/ref-snapshot.ts';
import { LIST_REFS } from '../repo/refs.ts';
import type { Command, CommandList } from './commands.ts';

/** As in git. */
const MOST_LINKS = 5;
/** Up to this many refs of a folder are looked up one by one. For more, listing the folder is quicker. */
const MOST_LOOKED_UP = 20;

/** Those of these refs that have a file, and whether that is a link. */
async function* looseAmong(gitDir: string, refs: Bytes[]): AsyncGenerator<[ref: Bytes, isLink: boolean]> {
  const folders = new Map<Bytes, Set<Bytes>>();
  await forEachPaced(
    refs,
    (ref) => folders.get(dirname(ref))?.add(ref) ?? folders.set(dirname(ref), new Set([ref])),
  );
  for (const [folder, wanted] of folders) {
    if (wanted.size > MOST_LOOKED_UP) {
      for await (const entry of entriesIn(gitDir, folder)) {
        const ref = `${folder}/${entry.name}`;
        if (wanted.has(ref) && !entry.isDirectory()) yield [ref, entry.isSymbolicLink()];
      }
      continue;
    }
    for (const ref of wanted) {
      const found = await lstat(pathIn(gitDir, ref)).catch(() => undefined);
      if (found && !found.isDirectory()) yield [ref, found.isSymbolicLink()];
    }
  }
}

/**
 * The target of each of these that is symbolic. Such a ref is always a file of its own. Reading that costs no
 * process, and also finds one whose target does not exist yet, which git does not list.
 */
async function readTargets(
  git: Git,
  refs: Bytes[],
  snapshot: RefSnapshot | undefined,
): Promise<Map<Bytes, Bytes>> {
  const targets = new Map<Bytes, Bytes>();
  if (snapshot) {
    await forEachPaced(refs, (ref) => {
      const target = snapshot.targetOf(ref);
      if (target) targets.set(ref, target);
    });
    return targets;
  }
  if (await exists(join(git.gitDir, 'reftable'))) {
    await forEachPaced(await git.lines(LIST_REFS), (line) => {
      const [, ref = '', target] = line.split(' ');
      if (target) targets.set(ref, target);
    });
    return targets;
  }
  for await (const [ref, isLink] of looseAmong(git.gitDir, refs)) {
    const path = pathIn(git.gitDir, ref);
    // `core.preferSymlinkRefs` makes links. A file that is gone has been packed or deleted.
    const text = await (isLink ? readlink(path, 'latin1') : readFile(path, 'latin1')).catch(() => '');
    const target = /^(?:ref:\s*)?(refs\/\S+)/.exec(text)?.[1];
    if (target) targets.set(ref, target);
  }
  return targets;
}

/** Points each command at the ref that it really moves, so that the rules judge that one. */
export async function followSymbolicRefs(
  list: CommandList,
  git: Git,
  snapshot: RefSnapshot | undefined,
): Promise<void> {
  const followed = new Map<Bytes, Command[]>();
  let open = await filterPaced(list.commands, ({ ref }) => isValidRefName(ref));
  for (let links = 0; open.length > 0; links++) {
    const targets = await readTargets(git, await mapPaced(open, ({ ref }) => ref), snapshot);
    open = await filterPaced(open, ({ ref }) => targets.has(ref));
    for (const command of open) {
      command.ref = targets.get(command.ref)!;
      followed.set(command.ref, []);
      if (links === MOST_LINKS || !isValidRefName(command.ref))
        command.refusal = 'a symbolic ref that leads to no valid ref';
    }
    open = open.filter(({ refusal }) => refusal === undefined);
  }
  if (followed.size > 0) await list.eachPending((command) => followed.get(command.ref)?.push(command));
  for (const aliases of followed.values()) mergeAliases(aliases);
}

function mergeAliases([first, ...others]: Command[]): void {
  if (!first) return;
  const isConsistent = others.every(({ before, after }) => before === first.before && after === first.after);
  for (const other of others) other.sameAs = first;
  if (!isConsistent)
    first.refusal = `these names all stand for ${showBytes(first.ref)}, but ask for different values`;
}
