import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startGithub } from '../daemon/compat/forge/support.ts';
import { serveHttp, tipOf, workingCopy } from '../daemon/features/changing/remotes/support.ts';
import { SSH_ON } from '../daemon/features/changing/ssh/support.ts';
import {
  answer,
  assertAccessible,
  assertFitsPhone,
  fill,
  openPage,
  press,
  region,
  row,
  sees,
  submit,
  visit,
} from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { until } from '../support/fixtures.ts';

const [daemon, far] = await Promise.all([startDaemon({ outbound_allow: '127.0.0.1' }), startDaemon(SSH_ON)]);
const { rpc } = daemon;
const github = await startGithub();
const sshUrl = `ssh://git@127.0.0.1:${(await far.rpc('site.getSsh')).server.port}`;

/** Does as the dialog says. */
async function allowKeyAndConnect(page) {
  const dialog = page.getByRole('dialog', { name: /^Connect to/ });
  await far.rpc('user.addSshKey', {
    user: 'admin',
    publicKey: await dialog.locator('.copy-block code').innerText(),
  });
  await sees(dialog, /^SHA256:/);
  await press(dialog, 'Trust and connect');
}

test('an organisation is tried and then imported, with a report', async () => {
  const page = await openPage(daemon, '_admin/import');
  const report = region(page, 'Report');
  const values = { 'URL of the forge': github.url, 'Organisation or user': 'acme', Token: 'wrong' };
  assert.equal(await submit(page, 'Start', values), '');
  await sees(report, 'refuses the token');
  await submit(page, 'Start', { Token: github.token });
  await sees(row(report, 'acme/app'), 'Pull requests: 3');
  assert.deepEqual((await rpc('repo.list')).items, []);

  await submit(page, 'Start', { 'Dry run': false });
  await sees(row(report, 'acme/app'), 'Comments: 9');
  await sees(report, 'Done');
  assert.equal((await rpc('repo.get', { repo: 'acme/app' })).enforceFileLocks, true);
  assert.doesNotMatch(await page.evaluate<string>('JSON.stringify([localStorage, sessionStorage])'), /ghp_/);
  await assertAccessible(page);
  await assertFitsPhone(page);
});

test("the forges' links lead to the same things here", async () => {
  const { head } = github;
  const { id } = await rpc('forge.findPullRequest', { repo: 'acme/app', number: 4 });
  await rpc('ref.create', { repo: 'acme/app', kind: 'tag', name: 'v1/a', rev: head });
  const page = await openPage(daemon, 'acme/app/src/branch/topic/notes.txt');
  await page.waitForURL('**/files/branch:topic/notes.txt');
  for (const [theirs, ours, text] of [
    [`commit/${head}`, `changeset/${head}`, 'two'],
    ['src/branch/topic/notes.txt#L1-L2', 'files/branch:topic/notes.txt#L1-L2', 'two'],
    ['src/tag/v1/a/notes.txt', 'files/tag:v1/a/notes.txt', 'two'],
    [`src/commit/${head}/notes.txt`, `files/${head}/notes.txt`, 'two'],
    ['blob/refs/heads/topic/notes.txt', 'files/branch:topic/notes.txt', 'two'],
    ['tree/v1/a', 'files/v1/a', 'notes.txt'],
    ['blame/topic/notes.txt', 'annotate/topic/notes.txt', 'Tester'],
    ['commits/branch/topic', 'changelog/branch:topic', 'Tester'],
    ['releases/tag/v1/a', 'files/tag:v1/a', 'notes.txt'],
    ['pulls', 'pull-request', 'Number 4'],
    ['pulls/4', `pull-request/${id}`, 'Remark 5'],
    ['pull/4/files', `pull-request/${id}?tab=files`, 'Because'],
  ]) {
    await visit(page, `acme/app/${theirs}`);
    await page.waitForURL(`${daemon.url}/acme/app/${ours}`);
    await sees(page.getByRole('main'), text);
    assert.deepEqual(await page.getByRole('alert').allInnerTexts(), [], theirs);
  }
});

test('a repository comes over SSH and is mirrored over SSH, with its state on show', async () => {
  const tip = await (
    await workingCopy('git', await far.createRepo('source', 'git', { private: true }))
  ).commit('one');
  const page = await openPage(daemon, '_admin/create_repository');
  await fill(page, { Name: 'copy', Git: true, 'Import from (optional)': `${sshUrl}/source` });
  await press(page, 'Create repository');
  await allowKeyAndConnect(page);
  await page.waitForURL('**/copy');
  await visit(page, 'copy/settings/remote');
  await sees(page, /^ssh-ed25519 /);

  await visit(page, 'copy/settings/mirrors');
  await press(page, 'New mirror');
  await fill(page, { URL: `${sshUrl}/target` });
  await press(page, 'Add mirror');
  await allowKeyAndConnect(page);
  await sees(page, 'Next try');
  await assertAccessible(page);
  await assertFitsPhone(page);
  await far.createRepo('target', 'git');
  await press(page, 'Push now');
  await sees(page, 'Up to date');
  assert.equal(await tipOf(far, 'target'), tip);
  await press(page, 'Pause');
  await sees(page, 'Paused');
  await press(page, 'Remove');
  await answer(page, 'Remove mirror');
  await sees(page, 'No mirrors yet');
});

test('an import that hangs is cancelled, and frees its name', async () => {
  let isAsked = false;
  const url = await serveHttp(() => (isAsked = true));
  const page = await openPage(daemon, '_admin/create_repository');
  await submit(page, 'Create repository', {
    Name: 'stuck',
    Git: true,
    'Import from (optional)': `${url}/stuck.git`,
  });
  await until(() => isAsked, 'the import to begin');
  await press(page.getByRole('dialog'), 'Cancel');
  await sees(page.getByRole('dialog'), 'cancelled');
  await daemon.createRepo('stuck', 'git');
});
