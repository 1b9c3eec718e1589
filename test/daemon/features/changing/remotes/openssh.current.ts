import assert from 'node:assert/strict';
import { appendFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../../support/fixtures.ts';
import { git, hg } from '../../../../support/run.ts';
import { runServer } from '../../../../support/server.ts';
import { makeKey, sshdCommand } from '../../../../support/ssh.ts';
import { workingCopy } from './support.ts';

const { rpc } = await startDaemon({ outbound_allow: '127.0.0.1' });

test('imports and mirrors work with OpenSSH and the stock programs behind it', async () => {
  const folder = tempFolder();
  const [pidFile, AuthorizedKeysFile] = [join(folder, 'pid'), join(folder, 'authorized_keys')];
  const HostKey = (await makeKey(folder, 'host', 'rsa')).file;
  const sshd = await sshdCommand({
    PidFile: pidFile,
    HostKey,
    AuthorizedKeysFile,
    SetEnv: `PATH=${process.env.PATH}`,
  });
  await runServer(sshd.program, sshd.args, pidFile);
  async function allowed(path) {
    const url = `ssh://${userInfo().username}@127.0.0.1:${sshd.port}/${path}`;
    const { publicKey, hostKey } = await rpc('remote.prepareSsh', { url });
    appendFileSync(AuthorizedKeysFile, `${publicKey}\n`);
    return { url, hostKey };
  }

  for (const [type, init, tipAt] of [
    [
      'git',
      (path) => git(folder, 'init', '-q', '--bare', '-b', 'main', path),
      (path) => git(path, 'rev-parse', 'main'),
    ],
    ['hg', (path) => hg(folder, 'init', path), (path) => hg(path, 'log', '-rtip', '-T{node}')],
  ] as const) {
    const [repo, source, target] = [`stock-${type}`, join(folder, `a ${type}`), join(folder, `b ${type}`)];
    for (const path of [source, target]) await init(path);
    const tip = await (await workingCopy(type, source)).commit('one', seededBytes(type, 3_000_000));
    await rpc('repo.import', { ...(await allowed(source)), name: repo, type });
    await rpc('mirror.create', { ...(await allowed(target)), repo });
    const { error } = await until(
      async () =>
        (await rpc('mirror.list', { repo })).find(({ lastSuccessAt, failures }) => lastSuccessAt || failures),
      'the mirror',
    );
    assert.deepEqual([error, await tipAt(target)], [null, tip]);
  }
});
