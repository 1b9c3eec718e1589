import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { routineEngines, startDaemon } from '../../../support/daemon.ts';
import { tempFolder, until } from '../../../support/fixtures.ts';
import { startNginx } from '../../../support/nginx.ts';
import { clientEnv, git, tryGit } from '../../../support/run.ts';
import { holdAt, inVain, localRepo, refNames, serverRepo, setHook, ZERO } from './support.ts';

const [impatient, ...daemons] = await Promise.all([
  startDaemon({ hook_timeout: '1s' }),
  ...routineEngines.map((http_engine) => startDaemon({ http_engine })),
]);
const [daemon] = daemons;
const local = await localRepo();
const tip = await git(local, 'rev-parse', 'main');
const said = (output: string) => [...output.matchAll(/^remote: (.*?) *$/gm)].map(([, line]) => line);

for (const [index, engine] of routineEngines.entries()) {
  const server = daemons[index];

  test(`${engine}: hooks run in git's order, and see the pusher, the options and the objects`, async () => {
    const { url, path, name } = await serverRepo(server);
    const options = '$GIT_PUSH_OPTION_COUNT $GIT_PUSH_OPTION_0 $GIT_PUSH_OPTION_1';
    setHook(path, 'pre-receive', `cat; echo "$REMOTE_USER $FALIRO_REPO$FALIRO_ADMIN_PASSWORD ${options}"`);
    setHook(path, 'update', 'echo "update $1 $2 $(git cat-file -t $3), refs: $(git for-each-ref | wc -l)"');
    setHook(path, 'post-receive', `echo "post-receive $(git rev-parse main) ${options}"; false`);
    setHook(path, 'post-update', 'echo "post-update $*"');
    const { output, code } = await tryGit(local, 'push', '-o', 'grüße', '-o', '$(id) x', url, 'main');
    assert.deepEqual(said(output), [
      `${ZERO} ${tip} refs/heads/main`,
      `admin ${name} 2 grüße $(id) x`,
      `update refs/heads/main ${ZERO} commit, refs: 0`,
      `post-receive ${tip} 2 grüße $(id) x`,
      'post-update refs/heads/main',
    ]);
    assert.equal(code, 0);
  });

  test(`${engine}: progress and a hook's words reach the terminal through nginx while the push runs`, async () => {
    const [{ url, path }, nginx] = await Promise.all([serverRepo(server), startNginx(server)]);
    setHook(path, 'pre-receive', 'echo still checking');
    const hold = holdAt(path, 'update');
    const env = { ...process.env, ...clientEnv };
    const client = spawn('git', ['push', '--progress', nginx.through(url), 'main'], { cwd: local, env });
    let terminal = '';
    client.stderr.on('data', (chunk) => (terminal += chunk));
    await until(() => /remote: Checking connectivity[^]*remote: still checking/.test(terminal), 'the lines');
    assert.deepEqual(await refNames(path), []);
    hold.release();
    assert.deepEqual(await once(client, 'close'), [0, null]);
  });
}

test('`pre-receive` and `reference-transaction` refuse the push, and `update` one ref', async () => {
  for (const hook of ['pre-receive', 'reference-transaction']) {
    const { url, path } = await serverRepo(daemon);
    setHook(path, hook, 'false');
    const { output } = await inVain(path, () => tryGit(local, 'push', url, 'main'));
    assert.match(output, new RegExp(`main \\(${hook} hook declined\\)`));
  }
  const { url, path } = await serverRepo(daemon);
  setHook(path, 'update', '[ $1 != refs/heads/bad ] || { echo not this one >&2; false; }');
  await inVain(path, () => tryGit(local, 'push', '--atomic', url, 'main', 'main:bad'));
  const { output } = await tryGit(local, 'push', url, 'main', 'main:bad');
  assert.match(output, /remote: not this one[^]*bad \(hook declined\)/);
  assert.deepEqual(await refNames(path), ['main']);
});

test('a hook that runs too long refuses the push', async () => {
  const { url, path } = await serverRepo(impatient);
  setHook(path, 'pre-receive', 'sleep 600');
  const { output } = await inVain(path, () => tryGit(local, 'push', url, 'main'));
  assert.match(output, /server setting hook_timeout/);
});

test("`core.hooksPath` is followed, and Kallithea's own hook gives way to the custom one", async () => {
  const { url, path } = await serverRepo(daemon);
  const elsewhere = tempFolder();
  mkdirSync(join(elsewhere, 'hooks'));
  await git(path, 'config', 'core.hooksPath', join(elsewhere, 'hooks'));
  setHook(elsewhere, 'post-receive', "echo old; exit\nKALLITHEA_HOOK_VER = '0.7.0'");
  setHook(elsewhere, 'post-receive-custom', 'echo custom');
  assert.deepEqual(said((await tryGit(local, 'push', url, 'main')).output), ['custom']);
});
