import assert from 'node:assert/strict';
import { test } from 'node:test';
import { editorOf } from '../daemon/features/changing/edit/support.ts';
import { systems } from '../daemon/features/team/review/support.ts';
import {
  answer,
  field,
  fill,
  follow,
  openPage,
  press,
  region,
  sees,
  submit,
  visit,
} from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { until } from '../support/fixtures.ts';
import { assertHas, save } from './support.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
const repo = 'site';
const { init, commit, push } = systems[0]!;
const [url, dir] = [await daemon.createRepo(repo, 'git'), await init()];
await commit(dir, { 'notes.txt': 'one\n', README: 'Notes\n' });
await push(dir, url, 'main');
for (const name of ['fix/typo', 'stable']) await rpc('ref.create', { repo, name });
const { change } = editorOf(daemon, repo);
const textAt = async (rev, path = 'notes.txt') => (await rpc('file.open', { repo, rev, path })).text;

test('two administrators change one record, and neither undoes the other', async () => {
  const [second, { id: user }] = [
    await daemon.createUser('second', { admin: true }),
    await daemon.createUser('ann'),
  ];
  const address = `_admin/users/${user}/edit`;
  const [first, other] = [await openPage(daemon, address), await openPage(daemon, address, second)];
  const shows = (page, label, value) =>
    until(async () => (await field(page, label).inputValue()) === value, `${label} to follow`);
  const sent: unknown[] = [];
  first.on(
    'request',
    (request) => request.postData()?.includes('user.update') && sent.push(request.postDataJSON().params),
  );

  await save(first, { 'First name': 'An', Administrator: true });
  await fill(first, { 'Last name': 'Typed' });
  await shows(other, 'First name', 'An');
  await save(other, { 'First name': 'Ann', Active: false, Administrator: false });
  await shows(first, 'First name', 'Ann');
  assert.equal(await field(first, 'Administrator').isChecked(), false);
  await save(first);
  assert.deepEqual(sent, [
    { user, firstName: 'An', admin: true },
    { user, lastName: 'Typed' },
  ]);
  assertHas(await rpc('user.get', { user }), {
    firstName: 'Ann',
    lastName: 'Typed',
    active: false,
    admin: false,
  });

  await fill(first, { 'First name': 'Mine' });
  await save(other, { 'First name': 'Theirs' });
  await sees(first.locator('.clash'), 'Theirs');
  assert.equal(await field(first, 'First name').inputValue(), 'Mine');
  await save(first, { 'First name': 'Ann' });
  assert.equal((await rpc('user.get', { user })).firstName, 'Ann');

  await visit(other, `_admin/users/${second.id}/edit`);
  await save(other, { Active: false });
  await answer(other, 'Cancel');
  assert.equal((await rpc('user.get', { user: second.id })).active, true);
});

test('the editor keeps typed text, commits to the branch that was clicked, and meets other commits', async () => {
  const page = await openPage(daemon, `${repo}/branches`);
  for (const name of ['fix/typo', 'notes.txt', 'Edit']) await follow(page, name);
  await fill(page, { Content: 'mine\n' });
  await follow(page, 'Cancel');
  await follow(page, 'Edit');
  await page.reload();
  await sees(page, 'This is what you had typed');
  await change('add', { path: 'other', text: 'x' }, 'fix/typo');
  await save(page, {}, 'Commit to fix/typo');
  assert.deepEqual(
    [await textAt('fix/typo'), await textAt('fix/typo', 'other'), await textAt('main')],
    ['mine\n', 'x', 'one\n'],
  );

  await visit(page, `${repo}/edit/fix/typo/notes.txt`);
  assert.equal(await page.getByText('This is what you had typed').count(), 0);
  await change('edit', { path: 'notes.txt', text: 'theirs\n' }, 'fix/typo');
  assert.match(
    await submit(page, 'Commit to fix/typo', { Content: 'mine again\n' }),
    /has changed this file/,
  );
  await sees(page.locator('.clash'), 'theirs');
  await save(page, {}, 'Commit to fix/typo');
  assert.equal(await textAt('fix/typo'), 'mine again\n');

  await visit(page, `${repo}/add/fix%2Ftypo`);
  await field(page, 'Or upload a file').setInputFiles({
    name: 'other',
    mimeType: 'text/plain',
    buffer: Buffer.from('y'),
  });
  await save(page, {}, 'Commit to fix/typo');
  await answer(page, 'Replace file');
  await page.waitForURL(/changeset/);
  assert.equal(await textAt('fix/typo', 'other'), 'y');
});

test('a pull request is opened as its form shows it, and a merge can be tried again', async () => {
  await change('add', { path: 'offered', text: 'x' }, 'fix/typo');
  const page = await openPage(daemon, `${repo}/pull-request/new?branch=fix/typo`);
  assert.equal(await field(page, 'To go into').inputValue(), 'main');
  await save(
    page,
    { Title: 'Typed', Description: 'Use List<String>', 'To go into': 'stable' },
    'Open pull request',
  );
  await sees(page.locator('.prose'), 'Use List<String>');
  const [{ title, target }] = (await rpc('pullRequest.list', { repo })).items;
  assert.deepEqual([title, target.name], ['Typed', 'stable']);

  await press(page, 'Merge…');
  await fill(page.getByRole('dialog'), { 'Message of the merge': 'My words' });
  await change('add', { path: 'moved', text: 'x' }, 'stable');
  assert.match(await submit(page.getByRole('dialog'), 'Merge'), /target has moved/);
  await answer(page, 'Merge');
  assert.equal((await rpc('changeset.get', { repo, rev: 'stable' })).message, 'My words');
});

test('forms say what follows from a choice', async () => {
  await daemon.createRepo('hidden', 'git', { private: true });
  const page = await openPage(daemon, 'hidden/settings');
  await save(region(page, 'General'), { Private: false, 'Let everyone read it': true });
  assert.equal((await rpc('repo.get', { repo: 'hidden' }, null)).level, 'read');

  await visit(page, '_admin/create_repository');
  await fill(page, { 'Import from (optional)': 'https://me:secret@example.com/x', Description: 'Kept' });
  assert.equal(await field(page, 'Private').isChecked(), true);
  assert.doesNotMatch(await page.evaluate('JSON.stringify(localStorage)'), /secret/);

  await visit(page, '_admin/repo_groups/new');
  await save(page, { Group: 'taem', Name: 'tools' }, 'Create group');
  await sees(page, 'Create the group taem too?');
  await answer(page, 'Cancel');
  assert.deepEqual((await rpc('repoGroup.list')).items, []);

  await visit(page, '_admin/permissions');
  await save(page, { 'On a new repository': 'Write', Repositories: true }, 'Save levels');
  await sees(page, 'Repositories: 2 change to “Write”.');
  await answer(page, 'Cancel');
  assert.equal((await rpc('defaults.get')).repoLevel, 'read');

  await visit(page, '_admin/settings');
  assert.match(
    await submit(region(page, 'Names'), 'Save', { 'Form of clone URLs': 'junk {nope}' }),
    /\{nope\}/,
  );
  const values = { auth_plugins: 'internal,oidc', auth_oidc_enabled: true };
  await assert.rejects(rpc('signIn.updateSettings', { values }), { field: 'auth_oidc_issuer' });
});
