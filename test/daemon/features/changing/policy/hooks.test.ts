import assert from 'node:assert/strict';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { tryHg } from '../../../../support/run.ts';
import { BUNDLE_1 } from '../../../backends/hg/support.ts';
import { clients, fails, gitClient, hgClient, project, succeeds } from './support.ts';

const daemon = await startDaemon();
const strict = await startDaemon({ hook_timeout: '1s' });
const addHook = (repo, name, trigger, command, server = daemon) =>
  server.rpc('hook.create', { repo, name, trigger, command });
const setSite = (values) => daemon.rpc('site.updateSettings', { values });

const showSubject = { git: 'git log -1 --format=%s $new', hg: 'hg log -r $HG_NODE_LAST -T "{desc}"' };

for (const client of clients) {
  const { type, branch, push } = client;

  test(`${type}: hooks see the refs, the new history and Kallithea's variables, in order`, async () => {
    const { repo, dir, url } = await project(daemon, client);
    const report = `read old new ref; echo "$0: $old $new $ref $(${showSubject[type]})"`;
    await addHook(repo, 'second', 'beforePush', 'echo "$KALLITHEA_EXTRAS" >&2');
    await addHook(repo, 'first', 'beforePush', report);
    await addHook(repo, 'later', 'afterPush', report);
    const output = await succeeds(push(dir, url));
    const seen = `${'0'.repeat(40)} ${await client.head(dir)} refs/heads/${branch} a change`;
    assert.match(output, new RegExp(`remote: first: ${seen}[^]*remote: \\{[^]*remote: later: ${seen}`));
    const { username, ip, repository, scm, action } = JSON.parse(/\{.*\}/.exec(output)[0]);
    assert.deepEqual([username, ip, repository, scm, action], ['admin', '127.0.0.1', repo, type, 'push']);
  });

  test(`${type}: a hook that fails before a push refuses it; one that fails after it does not`, async () => {
    const { repo, dir, url, refs } = await project(daemon, client);
    const { id } = await addHook(repo, 'gate', 'beforePush', 'echo not today; exit 1');
    await addHook(repo, 'notify', 'afterPush', 'echo notifying; exit 1');
    const output = await fails(push(dir, url), /remote: not today/, /hook `gate` declined/);
    assert.doesNotMatch(output, /notifying/);
    assert.deepEqual((await refs()).branches, []);

    await daemon.rpc('hook.update', { id, enabled: false });
    assert.match(await succeeds(push(dir, url)), /notifying[^]*hook `notify` failed; the push is stored/);
    assert.equal((await refs()).branches[0].id, await client.head(dir));
  });

  test(`${type}: a hook that runs too long is ended`, async () => {
    const { repo, dir, url } = await project(strict, client);
    await addHook(repo, 'slow', 'beforePush', 'sleep 600', strict);
    await fails(push(dir, url), /slow hook ran for over 1 s .*hook_timeout/);
  });

  test(`${type}: the built-in hooks can be switched`, async () => {
    const { repo, dir, url } = await project(daemon, client);
    const checkedOut = () => readdirSync(daemon.repoPath(repo)).filter((name) => name.startsWith('file'));
    assert.doesNotMatch(await succeeds(push(dir, url)), /Repository size/);
    assert.deepEqual(checkedOut(), []);

    await setSite({ hook_repo_size: true, hook_update_working_copy: true });
    await client.commit(dir);
    const output = await succeeds(push(dir, url));
    await setSite({ hook_repo_size: false, hook_update_working_copy: false });
    assert.match(output, /Repository size: [1-9][\d.]* (Ki)?B/);
    assert.match(output, new RegExp(`Last revision is now r1:${(await client.head(dir)).slice(0, 12)}`));
    assert.equal(checkedOut().length, type === 'hg' ? 2 : 0);
  });
}

test('a hook for the whole site runs for its type only', async () => {
  const hook = { name: 'site', trigger: 'afterPush', command: 'echo site hook', repoType: 'git' };
  const { id } = await daemon.rpc('hook.create', hook);
  const [inGit, inHg] = [await project(daemon, gitClient), await project(daemon, hgClient)];
  assert.match(await succeeds(gitClient.push(inGit.dir, inGit.url)), /site hook/);
  assert.doesNotMatch(await succeeds(hgClient.push(inHg.dir, inHg.url)), /site hook/);
  await daemon.rpc('hook.delete', { id });
});

test('hgrc hooks run inside Mercurial, for their repository alone', async () => {
  const { repo, dir, url } = await project(daemon, hgClient);
  const script = join(tempFolder(), 'greet.py');
  writeFileSync(script, 'def greet(ui, node, **_):\n    ui.status(b"python saw %s\\n" % node)\n');
  await addHook(repo, 'changegroup.greet', 'hgrc', `python:${script}:greet`);
  await addHook(repo, 'preoutgoing.no', 'hgrc', 'echo "$KALLITHEA_EXTRAS" | grep -qv \'"action":"pull"\'');
  assert.match(await succeeds(hgClient.push(dir, url)), new RegExp(`python saw ${await hgClient.head(dir)}`));
  await fails(hgClient.clone(url), /preoutgoing.no hook exited/);

  const other = await project(daemon, hgClient);
  assert.doesNotMatch(await succeeds(hgClient.push(other.dir, other.url)), /python saw/);
});

test("hooks' output reaches a client without bundle2", async () => {
  const { repo, dir, url } = await project(daemon, hgClient);
  const { id } = await addHook(repo, 'gate', 'beforePush', 'echo not today; exit 1');
  await fails(tryHg(dir, 'push', BUNDLE_1, url), /not today/, /hook `gate` declined/);
  await daemon.rpc('hook.update', { id, trigger: 'afterPush', command: 'echo thanks' });
  assert.match(await succeeds(tryHg(dir, 'push', BUNDLE_1, url)), /remote: thanks/);
});

test('allow_custom_hooks_settings freezes the hooks, which still run', async () => {
  const { repo, dir } = await project(strict, gitClient);
  const { id } = await addHook(repo, 'kept', 'afterPush', 'echo still here', strict);
  await strict.stop();
  const frozen = await startDaemon({ allow_custom_hooks_settings: false }, { dataDir: strict.dataDir });
  const refusal = { code: 'forbidden', setting: 'allow_custom_hooks_settings' };
  await assert.rejects(addHook(repo, 'new', 'afterPush', 'true', frozen), refusal);
  await assert.rejects(frozen.rpc('hook.update', { id, command: 'true' }), refusal);
  await assert.rejects(frozen.rpc('hook.delete', { id }), refusal);
  assert.equal((await frozen.rpc('hook.list')).editable, false);
  assert.match(await succeeds(gitClient.push(dir, frozen.repoUrl(repo))), /still here/);
});
