import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Daemon, faliro } from '../../../../support/daemon.ts';
import { atEnd, seededBytes, tempFolder } from '../../../../support/fixtures.ts';
import { clientEnv, git, hg } from '../../../../support/run.ts';
import { tipOf, verify } from '../remotes/support.ts';

/** A checkout with one commit of this size, whose remote is `url`. */
export async function checkoutFor(type, url, bytes) {
  const dir = tempFolder();
  writeFileSync(join(dir, 'large'), seededBytes(dir, bytes));
  if (type === 'hg') {
    await hg(dir, 'init');
    await hg(dir, 'commit', '-qAm', 'Add a large file');
    writeFileSync(join(dir, '.hg/hgrc'), `[paths]\ndefault = ${url}\n`);
  } else {
    for (const args of [
      ['init', '-qb', 'main'],
      ['add', '.'],
      ['commit', '-qm', 'Add a large file'],
      ['remote', 'add', 'origin', url],
    ])
      await git(dir, ...args);
  }
  return {
    dir,
    tip: await (type === 'hg' ? hg(dir, 'log', '-r.', '-T{node}') : git(dir, 'rev-parse', 'HEAD')),
    hasSavedPush: () => existsSync(join(dir, `.${type}/faliro-push`)),
    /** Starts `faliro push`. */
    push(args: string[] = [], env = {}) {
      const child = spawn(process.execPath, [faliro, 'push', ...args], {
        cwd: dir,
        env: { ...process.env, ...clientEnv, ...env },
        detached: true,
      });
      let output = '';
      for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
      const ended = once(child, 'close').then(([code]) => ({ code, output }));
      const kill = () => (
        child.exitCode === null && child.signalCode === null && process.kill(-child.pid!, 'SIGKILL'),
        ended
      );
      atEnd(kill);
      return { ended, kill };
    },
  };
}

export const uploadFiles = ({ dataDir }: Daemon) =>
  existsSync(join(dataDir, 'uploads')) ? readdirSync(join(dataDir, 'uploads')) : [];

/** Returns what the command printed. */
export async function assertPushed(daemon: Daemon, repo, type, checkout, running) {
  const { code, output } = await running.ended;
  assert.equal(code, 0, output);
  assert.equal(await tipOf(daemon, repo), checkout.tip);
  await verify(type, daemon.repoPath(repo));
  assert.deepEqual([uploadFiles(daemon), checkout.hasSavedPush()], [[], false]);
  return output;
}
