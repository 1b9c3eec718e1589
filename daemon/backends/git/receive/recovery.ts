import { readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { exists, pathIn } from '../../../base/system/files.ts';
import { filterPaced, mapPaced, toSetPaced } from '../../../base/system/pace.ts';
import { type Fate, fateOf, type RefMove } from '../../../vcs/contract/refs.ts';
import { type Git, gitFailure } from '../repo/git-program.ts';
import { readHead } from '../repo/head.ts';
import { clearRefLocks, tableLocks } from '../repo/loose-refs.ts';
import { listBranches, readAllRefs } from '../repo/refs.ts';
import type { RepoConfig } from '../repo/repo-config.ts';
import { type Command, toCommand } from './commands.ts';
import { adoptDefaultBranch } from './default-branch.ts';
import { isNeededByHook } from './hook-refs.ts';
import { Quarantine, QUARANTINE_PREFIX } from './quarantine.ts';
import { findStale, flushRefs, readValues, transact } from './ref-transaction.ts';

/** git commits a transaction by one rename for each ref, so it can be left half done. If one has moved, the rest follow. */
export async function settleMoves(git: Git, config: RepoConfig, moves: RefMove[]): Promise<Fate> {
  const commands = await mapPaced(moves, toCommand);
  // The git that held these is gone.
  for (const { ref } of commands)
    await rm(pathIn(git.gitDir, `${ref}.lock`), { force: true }).catch(() => {});
  for await (const lock of tableLocks(git.gitDir)) await rm(pathIn(git.gitDir, lock), { force: true });
  const fate = await fateOf(moves, await readAllRefs(git));
  if (fate !== 'applied') return fate;
  await moveTheRest(git, commands);
  await ensureDefaultBranch(git, config);
  return fate;
}

async function moveTheRest(git: Git, planned: Command[]): Promise<void> {
  const moved = await toSetPaced(await findStale(planned, await readValues(git)), (command) => command);
  const rest = await filterPaced(planned, (command) => !moved.has(command));
  // The hooks have agreed already.
  const steps = { env: {}, whenCertain: async () => {}, whenMoved: async () => {} };
  const objection = rest.length === 0 ? undefined : await transact(git, rest, steps);
  if (objection) throw gitFailure(['update-ref'], objection.output);
  await flushRefs(git.gitDir, planned);
}

/** Version 0.2 kept its plan in the quarantine, once the objects were in. Each line is the old id, the new id and the ref. */
async function finishOldPlan(git: Git, quarantineDir: string): Promise<void> {
  const path = join(quarantineDir, 'ref-plan');
  if (!(await exists(path))) return;
  const lines = (await readFile(path, 'latin1')).matchAll(/^(\w+) (\w+) ([^\n]+)/gm);
  await moveTheRest(
    git,
    Array.from(lines, ([, before = '', after = '', ref = '']) => ({ named: ref, ref, before, after })),
  );
}

/** Clears the quarantines and locks of a daemon that died. */
export async function recoverPushes(git: Git, config: RepoConfig): Promise<void> {
  const objectsDir = join(git.gitDir, 'objects');
  await clearRefLocks(git.gitDir);
  for (const name of await readdir(objectsDir)) {
    if (!name.startsWith(QUARANTINE_PREFIX)) continue;
    await finishOldPlan(git, join(objectsDir, name));
    await clearQuarantine(git, name.slice(QUARANTINE_PREFIX.length));
  }
  await ensureDefaultBranch(git, config);
}

async function ensureDefaultBranch(git: Git, config: RepoConfig): Promise<void> {
  if (!config.isBare) return;
  await adoptDefaultBranch(git, await listBranches(git), await readHead(git));
}

/** With whatever it had half moved in. */
async function clearQuarantine(git: Git, pushId: string): Promise<void> {
  const quarantine = new Quarantine(git.gitDir, pushId);
  const [{ dir }, packDir] = [quarantine, join(git.gitDir, 'objects', 'pack')];
  const isNeeded = await isNeededByHook(git, dir);
  const present = new Set(await readdir(packDir).catch(() => []));
  for (const file of await readdir(join(dir, 'pack')).catch(() => [])) {
    const packName = /^(pack-\w+)\.idx$/.exec(file)?.[1];
    if (!packName) continue;
    if (isNeeded) await quarantine.admit(packName);
    else if (!present.has(file)) await rm(join(packDir, `${packName}.pack`), { force: true });
    await rm(join(packDir, `${packName}.keep`), { force: true });
  }
  await rm(dir, { recursive: true, force: true });
}
