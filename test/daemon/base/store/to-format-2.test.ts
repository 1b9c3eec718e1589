// releases/releases.test.ts opens stores that 0.2 really wrote. They lack these cases, so this takes a store back to format 1.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { Store, THE_SERVER } from '../../../../daemon/base/store/store.ts';
import { Users } from '../../../../daemon/model/accounts/users.ts';
import { NO_PASSWORD, startDaemon } from '../../../support/daemon.ts';
import { namesOf } from '../../../support/refusal.ts';
import { placeHistory } from '../../model/access/scenes.ts';

async function toFormat1(folder: string) {
  const store = new Store(folder);
  const [users, former] = [new Users(store).records, store.collection<any>('formerUsers', {})];
  const plain = (name) => store.collection<any>(name, {});
  const [plainUsers, userGroups] = [plain('users'), plain('userGroups')];
  await store.commit(THE_SERVER, (transaction) => {
    for (const { awaitsApproval: _, ...user } of users.all()) {
      // Without its outside name it has no entry in the new index.
      users.put(transaction, { ...user, externName: '' });
      plainUsers.put(transaction, user);
    }
    for (const { id } of former.all()) former.remove(transaction, id);
    for (const { id } of userGroups.all()) userGroups.update(transaction, id, { ownerGetsNothing: true });
    store.value('format').set(transaction, 1);
  });
  await store.close();
}

test('what format 1 kept only in its event log is filled in', async () => {
  const old = await startDaemon({ registration: 'approved' });
  for (const username of ['waiting', 'left'])
    await old.rpc(
      'account.register',
      { username, email: `${username}@example.com`, password: 'secret' },
      null,
    );
  for (const active of [true, false]) await old.rpc('user.update', { user: 'left', active });
  const outsider = await old.createUser('outsider', {
    ...NO_PASSWORD,
    externType: 'ldap',
    externName: 'Jürgen',
  });
  await old.rpc('userGroup.create', { name: 'crew' });
  await old.rpc('userGroup.update', { userGroup: 'crew', owner: 'outsider' });
  await old.createRepo('site', 'git');
  placeHistory(old.repoPath('site'));
  const about = { repo: 'site', rev: 'main' };
  await old.rpc('comment.create', { ...about, text: 'Hello' }, await old.createUser('gone', NO_PASSWORD));
  await old.rpc('user.delete', { user: 'gone' });
  await old.stop();
  await toFormat1(join(old.dataDir, 'store'));

  const { rpc } = await startDaemon({}, { dataDir: old.dataDir });
  assert.deepEqual((await rpc('upkeep.checkStore')).problems, []);
  assert.deepEqual(namesOf(await rpc('user.list', { state: 'awaitsApproval' })), ['waiting']);
  assert.equal((await rpc('userGroup.get', { userGroup: 'crew' }, outsider)).level, 'admin');
  assert.equal((await rpc('comment.list', about)).items[0].author.username, 'gone');
});
