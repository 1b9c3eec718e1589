import { readdir, readFile, readlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { exists } from '../../../base/system/files.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { type Git, showBytes } from '../repo/git-program.ts';
import { LIST_REFS } from '../repo/refs.ts';
import type { Command, CommandList } from './commands.ts';
import { isValidRefName } from './ref-rules.ts';

/** As in git. */
const MOST_LINKS = 5;

const pathIn = (gitDir: string, ref: Bytes): Buffer =>
  Buffer.concat([Buffer.from(`${gitDir}/`), Buffer.from(ref, 'latin1')]);

/**
 * The target of each of these that is symbolic. Such a ref is always a file of its own. Reading that costs no
 * process, and also finds one whose target does not exist yet, which git does not list.
 */
async function readTargets(git: Git, refs: Bytes[]): Promise<Map<Bytes, Bytes>> {
  if (await exists(join(git.gitDir, 'reftable'))) {
    const lines = (await git.lines(LIST_REFS)).map((line) => line.split(' '));
    return new Map(lines.flatMap(([, ref = '', target]) => (target ? [[ref, target] as const] : [])));
  }
  const wanted = new Set(refs);
  const targets = new Map<Bytes, Bytes>();
  for (const folder of new Set(refs.map((ref) => dirname(ref)))) {
    const entries = await readdir(pathIn(git.gitDir, folder), {
      encoding: 'latin1',
      withFileTypes: true,
    }).catch(() => []);
    for (const entry of entries) {
      const ref = `${folder}/${entry.name}`;
      if (!wanted.has(ref) || entry.isDirectory()) continue;
      const path = pathIn(git.gitDir, ref);
      // `core.preferSymlinkRefs` makes links. A file that is gone has been packed or deleted.
      const text = await (entry.isSymbolicLink() ? readlink(path, 'latin1') : readFile(path, 'latin1')).catch(
        () => '',
      );
      const target = /^(?:ref:\s*)?(refs\/\S+)/.exec(text)?.[1];
      if (target) targets.set(ref, target);
    }
  }
  return targets;
}

/** Points each command at the ref that it really moves, so that the rules judge that one. */
export async function followSymbolicRefs(list: CommandList, git: Git): Promise<void> {
  const followed = new Set<Bytes>();
  let open = list.commands.filter(({ ref }) => isValidRefName(ref));
  for (let links = 0; open.length > 0; links++) {
    const targets = await readTargets(
      git,
      open.map(({ ref }) => ref),
    );
    open = open.filter(({ ref }) => targets.has(ref));
    for (const command of open) {
      command.ref = targets.get(command.ref)!;
      followed.add(command.ref);
      if (links === MOST_LINKS || !isValidRefName(command.ref))
        command.refusal = 'a symbolic ref that leads to no valid ref';
    }
    open = open.filter(({ refusal }) => refusal === undefined);
  }
  for (const ref of followed) mergeAliases(list.pending.filter((command) => command.ref === ref));
}

function mergeAliases([first, ...others]: Command[]): void {
  if (!first) return;
  const isConsistent = others.every(({ before, after }) => before === first.before && after === first.after);
  for (const other of others) other.sameAs = first;
  if (!isConsistent)
    first.refusal = `these names all stand for ${showBytes(first.ref)}, but ask for different values`;
}
