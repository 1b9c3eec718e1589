import assert from 'node:assert/strict';
import { test } from 'node:test';
import { answer, fill, follow, gone, openPage, press, region, row, sees, visit } from '../support/browser.ts';
import { NO_PASSWORD, startDaemon } from '../support/daemon.ts';
import { refused } from '../support/refusal.ts';
import { heading, save } from './support.ts';

const daemon = await startDaemon({ default_repo_type: 'git', registration: 'approved' });
const { rpc } = daemon;
const [ann, bob] = [await daemon.createUser('ann', NO_PASSWORD), await daemon.createUser('bob', NO_PASSWORD)];
const levelOf = async (repo, user) => (await rpc('repo.explainAccess', { repo, user })).level;

async function createRepo(page, values) {
  await visit(page, '_admin/create_repository');
  await save(page, values, 'Create repository');
  await heading(page, new RegExp(values.Name));
}

test('a group that is made in the browser passes its permissions down, and the repository says so', async () => {
  const page = await openPage(daemon, '_admin/repo_groups/new');
  await save(page, { Name: 'team' }, 'Create group');
  await visit(page, '_admin/repo_groups/team/edit/permissions');
  await press(page, 'Change the access of Everyone');
  await answer(page, 'Save', { Level: 'None' });
  await press(page, 'Add user');
  await answer(page, 'Give access', { User: 'ann', Level: 'Write' });
  await createRepo(page, { Group: 'team', Name: 'site' });
  assert.deepEqual([await levelOf('team/site', 'ann'), await levelOf('team/site', 'bob')], ['write', 'none']);

  await visit(page, 'team/site/settings/permissions');
  await sees(row(page, 'Everyone'), 'No effect. The group team is closed to everyone');
  await follow(row(page, 'ann'), 'From team');
  await press(page, 'Revoke the access of ann');
  await answer(page, 'Revoke');
  assert.equal(await levelOf('team/site', 'ann'), 'none');
});

test('in a closed group that passes nothing down, a new repository gets its access, and revoking finds the copies', async () => {
  await rpc('repoGroup.create', { name: 'old' });
  for (const [user, level] of Object.entries({ default: 'none', ann: 'write' }))
    await rpc('repoGroup.grant', { repoGroup: 'old', user, level });
  const page = await openPage(daemon, '');
  await createRepo(page, { Group: 'old', Name: 'tool' });
  assert.deepEqual([await levelOf('old/tool', 'ann'), await levelOf('old/tool', 'bob')], ['write', 'none']);

  await visit(page, '_admin/repo_groups/old/edit/permissions');
  await press(page, 'Revoke the access of ann');
  await sees(page, 'They also have a grant on 1 of the things in this group.');
  await answer(page, 'Revoke');
  assert.equal(await levelOf('old/tool', 'ann'), 'none');
});

test('revoking on a group alone says which grants are left', async () => {
  await rpc('repoGroup.create', { name: 'kept', inherit: false });
  await daemon.createRepo('kept/tool', 'git');
  await rpc('repoGroup.grant', { repoGroup: 'kept', user: 'bob', level: 'write', recursive: 'all' });
  const page = await openPage(daemon, '_admin/repo_groups/kept/edit/permissions');
  await press(page, 'Revoke the access of bob');
  await fill(page.getByRole('dialog'), { 'Apply to': 'Only this group' });
  await press(page.getByRole('dialog'), 'Revoke');
  await sees(page.getByRole('dialog', { name: 'Saved' }), 'bob still has a grant on kept/tool');
});

test('keys are made with a scope or for a repository, and show their last use', async () => {
  const page = await openPage(daemon, '_admin/my_account/api_keys');
  async function takeKey(action) {
    await press(page, action);
    const shown = page.getByRole('dialog', { name: /Your new/ });
    const key = { key: await shown.locator('code').first().innerText() };
    await press(shown, 'Done');
    assert.equal((await rpc('repo.get', { repo: 'team/site' }, key)).level, 'write');
    await refused(rpc('repo.get', { repo: 'old/tool' }, key), 'not_found');
    await page.reload();
    await sees(row(page, 'Builds'), '127.0.0.1');
  }
  const values = { 'What it is for': 'Builds', 'What it may do': 'Read and write' };
  await press(page, 'New key');
  await fill(page.getByRole('dialog'), { ...values, 'Only in these repositories and groups': 'team' });
  await takeKey('Create key');
  await visit(page, 'team/site/settings/deploy_keys');
  await press(page, 'New key');
  await fill(page.getByRole('dialog'), values);
  await takeKey('Add key');
});

test('those who await approval are found, and a leaver is handed over on one page', async () => {
  await rpc('account.register', { username: 'newcomer', email: 'new@example.com', password: 'secret' }, null);
  await rpc('repo.create', { name: 'anns' }, ann);
  await rpc('webhook.create', { repo: 'anns', url: 'https://ci.example.com/hook', active: false }, ann);
  const page = await openPage(daemon, '_admin/users');
  await fill(page, { State: 'Awaits approval' });
  await gone(row(page, 'bob'));
  await sees(row(page, 'newcomer'), 'Awaits approval');

  await visit(page, `_admin/users/${ann.id}/edit`);
  await follow(page, 'See what is theirs');
  await sees(region(page, 'Webhooks'), 'ci.example.com');
  await fill(page, { 'Hand it all to': 'bob', 'The account': 'Delete it' });
  await press(page, 'Hand over');
  await press(page, 'Hand over and delete');
  await heading(page, 'Users');
  assert.equal((await rpc('repo.get', { repo: 'anns' }, bob)).owner, 'bob');
});
