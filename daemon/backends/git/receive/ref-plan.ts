// git commits a transaction by one rename for each ref, so a crash can leave it half done. A plan, stored
// just before, lets the next start finish it. Each line is the old id, the new id and the ref.
import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { exists, syncPath, writeFileDurably } from '../../../base/system/files.ts';
import { type Git, gitFailure } from '../repo/git-program.ts';
import type { Command } from './commands.ts';
import { findStale, flushRefs, transact } from './ref-transaction.ts';

const FILE = 'ref-plan';
/** The hooks have agreed already. */
const WITHOUT_HOOKS = {
  GIT_CONFIG_COUNT: '1',
  GIT_CONFIG_KEY_0: 'core.hooksPath',
  GIT_CONFIG_VALUE_0: '/dev/null',
};

/** The objects that the refs lead to must be in the repository. */
export async function storeRefPlan(quarantineDir: string, commands: Command[]): Promise<void> {
  if (commands.length < 2) return;
  const lines = commands.map(({ before, after, ref }) => `${before} ${after} ${ref}\n`);
  await Promise.all([
    writeFileDurably(join(quarantineDir, FILE), Buffer.from(lines.join(''), 'latin1')),
    syncPath(dirname(quarantineDir)),
  ]);
}

/** Moves the refs of the plan, if there is one, that still have their old values. */
export async function finishRefPlan(git: Git, quarantineDir: string): Promise<void> {
  const path = join(quarantineDir, FILE);
  if (!(await exists(path))) return;
  const lines = (await readFile(path, 'latin1')).matchAll(/^(\w+) (\w+) ([^\n]+)/gm);
  const planned = Array.from(lines, ([, before = '', after = '', ref = '']) => ({ before, after, ref }));
  const moved = new Set(await findStale(git, planned));
  const rest = planned.filter((command) => !moved.has(command));
  const complaint = await transact(git, rest, { env: WITHOUT_HOOKS, whenCertain: async () => {} });
  if (complaint !== undefined) throw gitFailure(['update-ref'], complaint);
  await flushRefs(git.gitDir, planned);
}
