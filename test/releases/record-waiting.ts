// Writes the data folder of a release that was killed with work unfinished to test/fixtures/waiting:
//   node --import tsx test/releases/record-waiting.ts [the release's folder, built]
import { chmodSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { test } from 'node:test';
import { jobEnded, workingCopy } from '../daemon/features/changing/remotes/support.ts';
import { stalledPush } from '../daemon/vcs/pushes/support.ts';
import { familyOf, kill } from '../faults/processes.ts';
import { startDaemon } from '../support/daemon.ts';
import { listFiles, tempFolder, until } from '../support/fixtures.ts';
import { freePort } from '../support/ports.ts';
import { pack, WAITING_SETTINGS } from './archives.ts';

const release = resolve(process.argv[2] ?? '.');

test('record unfinished work', async () => {
  const [folder, tools, closedPort] = [tempFolder(), tempFolder(), await freePort()];
  const [git_path, hold] = [join(tools, 'git'), join(tools, 'hold')];
  // The check of a pack never ends, and no git does once the file `hold` is there.
  const waits = `case "$*" in *index-pack*--verify*) sleep 600;; esac\n[ -e ${hold} ] && sleep 600`;
  writeFileSync(git_path, `#!/bin/sh\n${waits}\nexec git "$@"\n`, { mode: 0o755 });
  const daemon = await startDaemon(
    { ...WAITING_SETTINGS, git_path, smtp_server: '127.0.0.1', smtp_port: closedPort },
    { dataDir: join(folder, 'data'), program: join(release, 'dist/daemon/cli/faliro.js') },
  );
  const { rpc } = daemon;
  await daemon.createUser('member');
  const interrupted = [await stalledPush(daemon, 'git'), await stalledPush(daemon, 'hg')];

  const repo = 'origin';
  const copy = await workingCopy('git', await daemon.createRepo(repo, 'git', { owner: 'member' }));
  await copy.commit('one.txt');
  await jobEnded(daemon, (await rpc('repo.fork', { repo, name: 'follower' })).jobId);
  const webhook = await rpc('webhook.create', { repo, url: `http://127.0.0.1:${closedPort}/` });
  const tip = await copy.commit('two.txt');
  await rpc('comment.create', { repo, rev: tip, text: 'Waits for the mail server' });
  await until(async () => (await rpc('mail.list')).items.length > 0, 'the mail');
  await until(async () => (await rpc('webhook.get', { repo, id: webhook.id })).lastDelivery, 'the delivery');

  writeFileSync(hold, '');
  await rpc('repo.fork', { repo, name: 'late-fork', wait: false });
  await rpc('repo.pull', { repo: 'follower', wait: false });
  const jobs = (await rpc('job.list')).items.filter(({ finishedAt }) => !finishedAt);
  kill(familyOf(daemon.pid));
  await daemon.stop('SIGKILL');
  // Keeps the archive small.
  for (const path of listFiles(folder).filter((each) => each.endsWith('tmp_incoming_pack'))) {
    chmodSync(join(folder, path), 0o600);
    truncateSync(join(folder, path), 1000);
  }

  const { version } = JSON.parse(readFileSync(join(release, 'package.json'), 'utf8'));
  await pack(folder, 'waiting', version, {
    tip,
    webhookId: webhook.id,
    jobs: jobs.map(({ id, kind }) => ({ id, kind })),
    interrupted: interrupted.map(({ name }) => name),
  });
});
