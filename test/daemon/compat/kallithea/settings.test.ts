// Keys of Kallithea's ini file that change what git and hg meet.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { admin, startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { attempt, git, hg, run, tryHg } from '../../../support/run.ts';
import { workingCopy } from '../../features/changing/remotes/support.ts';

const filter = ['--exclude=wip/*', '--branches', '--remotes'];
const [daemon, usual] = await Promise.all([
  startDaemon({ git_rev_filter: filter.join(' '), hgencoding: 'cp1251', auth_ret_code: 403 }),
  startDaemon(),
]);

test('git_rev_filter chooses the commits of the log and the tip, as it does for git', async () => {
  const copy = await workingCopy('git', await daemon.createRepo('filtered', 'git'));
  const base = await copy.commit('base');
  const ids = {};
  const refs = ['heads/side', 'remotes/old/main', 'tags/v1', 'heads/wip/one', 'notes/commits'];
  for (const [index, ref] of refs.entries()) {
    const env = { GIT_COMMITTER_DATE: `${4e9 + index} +0000` };
    const made = await run('git', ['commit-tree', '-p', base, '-m', ref, 'HEAD^{tree}'], {
      cwd: copy.dir,
      env,
    });
    ids[ref] = made.stdout.trim();
  }
  const specs = ['HEAD', ...refs.map((ref) => `${ids[ref]}:refs/${ref}`)];
  await usual.createRepo('filtered', 'git');
  for (const [server, options] of [
    [daemon, filter],
    [usual, ['--branches', '--tags']],
  ] as const) {
    await git(copy.dir, 'push', server.repoUrl('filtered'), ...specs);
    const expected = (await git(server.repoPath('filtered'), 'rev-list', '--date-order', ...options)).split(
      '\n',
    );
    const { items } = await server.rpc('changeset.list', { repo: 'filtered' });
    assert.deepEqual(
      items.map(({ id }) => id),
      expected,
    );
    const { tip } = await server.rpc('repo.get', { repo: 'filtered' });
    assert.deepEqual([tip.id, tip.revision], [expected[0], expected.length - 1]);
  }
  const unlisted = await daemon.rpc('changeset.list', { repo: 'filtered', branch: 'wip/one' });
  assert.deepEqual(
    unlisted.items.map(({ id }) => id),
    [ids['heads/wip/one'], base],
  );
});

test('hgencoding is the encoding of hooks, and pages lose nothing by it', async () => {
  const url = await daemon.createRepo('encoded', 'hg');
  const noted = join(tempFolder(), 'noted');
  const hook = `{ echo "$HG_BOOKMARK"; hg log -r "$HG_BOOKMARK" -T '{desc}'; } > ${noted}`;
  writeFileSync(join(daemon.repoPath('encoded'), '.hg/hgrc'), `[hooks]\ntxnclose-bookmark = ${hook}\n`);
  const copy = await workingCopy('hg', url);
  writeFileSync(join(copy.dir, 'file'), '');
  await hg(copy.dir, 'bookmark', 'ветка');
  await hg(copy.dir, 'commit', '-Am', 'Привет 字');
  await hg(copy.dir, 'push', '-B', 'ветка', url);
  assert.equal(new TextDecoder('windows-1251').decode(readFileSync(noted)), 'ветка\nПривет ?');
  const [{ message }] = (await daemon.rpc('changeset.list', { repo: 'encoded' })).items;
  assert.equal(message, 'Привет 字');
});

test('auth_ret_code is the status for a wrong password, and clients are still asked for theirs', async () => {
  const dir = tempFolder();
  const askPass = join(dir, 'ask');
  writeFileSync(askPass, `#!/bin/sh\necho ${admin.password}\n`, { mode: 0o755 });
  const url = new URL(await daemon.createRepo('closed-git', 'git', { private: true }));
  const list = (password: string) =>
    attempt('git', ['ls-remote', Object.assign(url, { password }).href], { env: { GIT_ASKPASS: askPass } });
  assert.equal((await list('')).code, 0);
  assert.match((await list('wrong')).stderr, /error: 403/);

  assert.equal(
    (await tryHg(dir, 'identify', await daemon.createRepo('closed-hg', 'hg', { private: true }))).code,
    0,
  );
  const wrong = daemon.repoUrl('closed-hg', { ...admin, password: 'wrong' });
  assert.match((await tryHg(dir, 'identify', wrong)).stderr, /HTTP Error 403/);
});
