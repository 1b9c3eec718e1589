import assert from 'node:assert/strict';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { admin, startDaemon } from '../../../support/daemon.ts';
import { namesOf, refused } from '../../../support/refusal.ts';
import { git, hg } from '../../../support/run.ts';
import { commit, localRepo, serverRepo } from '../../backends/hg/support.ts';
import { workingCopy } from './support.ts';

const daemon = await startDaemon();
const { rpc, repoUrl, repoPath } = daemon;
const rename = (repo, name) => rpc('repo.rename', { repo, name });
const visit = (name) =>
  fetch(`${daemon.url}/${name}/info/refs?service=git-upload-pack`, { redirect: 'manual' });

for (const type of ['git', 'hg'] as const) {
  test(`${type} follows a private repository through a move, and its group through another`, async () => {
    const copy = await workingCopy(type);
    const { id } = await rpc('repo.create', { name: `${type}-first`, type, private: true });
    const oldUrl = repoUrl(`${type}-first`);
    await copy.pushTo(oldUrl);
    await rename(id, `${type}-team/sub/Ärger`);
    await copy.pushTo(oldUrl);
    await rpc('repoGroup.rename', { repoGroup: `${type}-team/sub`, name: `${type}-moved` });
    const tip = await copy.pushTo(repoUrl(`${type}-team/sub/Ärger`));

    for (const url of [oldUrl, repoUrl(`_${id}`), repoUrl(`${type}-moved/ärger/`)])
      assert.equal(await copy.cloneOf(url), tip);
    const repo = await rpc('repo.get', { repo: id });
    assert.deepEqual([repo.name, repo.tip.id], [`${type}-moved/Ärger`, tip]);
    assert.ok(existsSync(repoPath(repo.name)) && !existsSync(repoPath(`${type}-first`)));
    assert.deepEqual(namesOf(await rpc('repo.list', { within: `${type}-moved` })), [repo.name]);
    assert.deepEqual(namesOf(await rpc('repoGroup.list', { within: `${type}-team` })), []);
  });
}

test('hg pushes to the old URL of a public repository, with the password in it or in [auth]', async () => {
  const { url, name } = await serverRepo(daemon);
  const [local, bare] = [await localRepo(), repoUrl(name, null)];
  await rename(name, 'hg-renamed');
  const auth = { prefix: bare, username: admin.username, password: admin.password };
  for (const args of [
    [url],
    [bare, ...Object.entries(auth).map(([key, value]) => `--config=auth.r.${key}=${value}`)],
  ]) {
    const id = await commit(local, { file: args[0] });
    await hg(local, 'push', ...args);
    assert.equal((await rpc('repo.get', { repo: 'hg-renamed' })).tip.id, id);
  }
});

test('an old URL tells the new name only to those who may read', async () => {
  await daemon.createRepo('was-open', 'git');
  await rename('was-open', 'merger-plans');
  assert.match((await visit('was-open')).headers.get('location'), /merger-plans/);
  await rpc('repo.update', { repo: 'merger-plans', private: true });
  const response = await visit('was-open');
  assert.equal(response.status, 401);
  assert.doesNotMatch(await response.text(), /merger/);
});

test('an old name leads to whoever gave it up last, until someone takes it', async () => {
  for (const name of ['early', 'late']) {
    await daemon.createRepo('reused', 'git');
    assert.equal((await visit('reused')).status, 200);
    await rename('reused', name);
    assert.match((await visit('reused.git')).headers.get('location'), new RegExp(`/${name}/info/refs`));
  }
});

test('a name is refused, or works in URLs', async () => {
  const unfit = [
    'x.git',
    '_12',
    'a/_12',
    'info/refs',
    '_admin/x',
    '../x',
    'a/../b',
    '.hg',
    'a//b',
    '/a',
    'a/',
    '',
  ];
  for (const name of [
    ...unfit,
    'a b',
    'a%2Fb',
    'rm__x',
    '-x',
    'a\0',
    'a\u202e',
    'x'.repeat(221),
    `${'İ'.repeat(100)}/`.repeat(4) + 'x',
  ])
    await refused(daemon.createRepo(name, 'git'), 'invalid_input', /^name: /, { field: 'name' });
  for (const name of ['x.wiki', 'a_12', '12', 'Ärger', '仓库', 'info', 'git/refs', 'x'.repeat(220)]) {
    const url = await daemon.createRepo(name, 'git');
    for (const suffix of ['', '/', '.git']) await git('.', 'ls-remote', url + suffix);
    await rpc('repo.delete', { repo: name });
  }
});

test('repositories and groups share one space of names, whatever the case or Unicode form', async () => {
  await daemon.createRepo('space/é', 'git');
  await daemon.createRepo('other', 'git');
  for (const name of ['SPACE', 'space/É', 'space/e\u0301', 'space/é/inner']) {
    await refused(daemon.createRepo(name, 'git'), 'conflict', /already exists/, { field: 'name' });
    await refused(rpc('repoGroup.create', { name }), 'conflict', /already exists/);
    await refused(rename('other', name), 'conflict', /already exists/);
  }
  assert.equal((await rename('other', 'Other')).name, 'Other');
  await refused(
    rpc('repoGroup.rename', { repoGroup: 'space', name: 'Space/in' }),
    'invalid_input',
    /into itself/,
  );
});

test('of simultaneous claims to one name, one wins', async () => {
  await daemon.createRepo('rival', 'git');
  const claims = [
    daemon.createRepo('prize', 'git'),
    daemon.createRepo('Prize', 'git'),
    rename('rival', 'PRIZE'),
    rpc('repoGroup.create', { name: 'prize' }),
  ];
  const codes = (await Promise.allSettled(claims)).map((outcome: any) => outcome.reason?.code ?? 'won');
  assert.deepEqual(
    codes.sort((a, b) => a.localeCompare(b)),
    ['conflict', 'conflict', 'conflict', 'won'],
  );
});

test('what already lies on disk is never taken over', async () => {
  await git('.', 'init', '--bare', repoPath('unscanned'));
  writeFileSync(repoPath('a-file'), 'text');
  await daemon.createRepo('mover', 'git');
  for (const name of ['unscanned', 'unscanned/inner', 'a-file', 'a-file/inner']) {
    await refused(daemon.createRepo(name, 'git'), 'conflict', /already on the server's disk/);
    await refused(rename('mover', name), 'conflict', /already on the server's disk/);
  }
  mkdirSync(repoPath('empty'));
  await daemon.createRepo('empty/inner', 'git');
});

test('settings and extra fields are kept, and a bad one names its field', async () => {
  const repo = 'tuned';
  await daemon.createRepo(repo, 'git');
  await rpc('repo.update', { repo, landingRev: 'branch:stable', description: 'Tuned' });
  await refused(rpc('repo.update', { repo, landingRev: 'x:y' }), 'invalid_input', /branch:X/, {
    field: 'landingRev',
  });
  await rpc('repo.setField', { repo, key: 'team', label: 'Team', value: 'red' });
  await rpc('repo.setField', { repo, key: 'cost', value: '7' });
  await rpc('repo.setField', { repo, key: 'team', value: '' });
  await rpc('repo.removeField', { repo, key: 'cost' });
  await refused(rpc('repo.removeField', { repo, key: 'cost' }), 'not_found', /no field/);
  await refused(rpc('repo.setField', { repo, key: 'a b' }), 'invalid_input', /./, { field: 'key' });

  const { landingRev, description, fields } = await rpc('repo.get', { repo });
  assert.deepEqual([landingRev, description], ['branch:stable', 'Tuned']);
  assert.deepEqual(fields, [{ key: 'team', label: 'Team', description: '', value: '' }]);
});

test("a group's locking flag is written to what it holds, and to what is made in it", async () => {
  await daemon.createRepo('locks/sub/old', 'git');
  await rpc('repoGroup.update', { repoGroup: 'locks', enableLocking: true });
  await daemon.createRepo('locks/sub/new', 'git');
  const { items } = await rpc('repo.list', { query: 'LOCKS/' });
  assert.deepEqual(
    items.map(({ enableLocking }) => enableLocking),
    [true, true],
  );
});
