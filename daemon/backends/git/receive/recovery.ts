import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Git } from '../repo/git-program.ts';
import type { RepoConfig } from '../repo/repo-config.ts';
import { adoptDefaultBranch, readHead } from './default-branch.ts';
import { QUARANTINE_PREFIX } from './quarantine.ts';
import { finishRefPlan } from './ref-plan.ts';

/** Finishes or undoes the pushes of a daemon that died. */
export async function recoverPushes(git: Git, config: RepoConfig): Promise<void> {
  const objectsDir = join(git.gitDir, 'objects');
  await clearRefLocks(git.gitDir);
  for (const name of await readdir(objectsDir)) {
    if (!name.startsWith(QUARANTINE_PREFIX)) continue;
    await finishRefPlan(git, join(objectsDir, name));
    await clearQuarantine(join(objectsDir, name), join(objectsDir, 'pack'));
  }
  if (!config.isBare) return;
  const branches = await git.lines(['for-each-ref', '--format=%(refname)', 'refs/heads']);
  await adoptDefaultBranch(git, branches, await readHead(git.gitDir));
}

/** With whatever it had half moved in. */
async function clearQuarantine(dir: string, packDir: string): Promise<void> {
  const present = new Set(await readdir(packDir).catch(() => []));
  for (const file of await readdir(join(dir, 'pack')).catch(() => [])) {
    const packName = /^(pack-\w+)\.idx$/.exec(file)?.[1];
    if (!packName) continue;
    await rm(join(packDir, `${packName}.keep`), { force: true });
    if (!present.has(file)) await rm(join(packDir, `${packName}.pack`), { force: true });
  }
  await rm(dir, { recursive: true, force: true });
}

/** Lock files that a killed git left would block those refs for good. */
async function clearRefLocks(gitDir: string): Promise<void> {
  for (const lock of ['HEAD.lock', 'packed-refs.lock', 'packed-refs.new'])
    await rm(join(gitDir, lock), { force: true });
  // Paths are bytes, since ref names need not be UTF-8.
  const folders = [Buffer.from(join(gitDir, 'refs'))];
  for (const folder of folders) {
    for (const entry of await readdir(folder, { withFileTypes: true, encoding: 'buffer' })) {
      const path = Buffer.concat([folder, Buffer.from('/'), entry.name]);
      if (entry.isDirectory()) folders.push(path);
      else if (entry.name.toString('latin1').endsWith('.lock')) await rm(path, { force: true });
    }
  }
}
