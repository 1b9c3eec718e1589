import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { answer, assertFitsPhone, openPage, press, row, sees, submit, visit } from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { tempFolder } from '../support/fixtures.ts';
import { makeKey } from '../support/ssh.ts';

const daemon = await startDaemon({ ssh_enabled: true, ssh_port: 0 });
const { server } = await daemon.rpc('site.getSsh');

test('a user adds a key, finds the SSH URL, and deletes the key', async () => {
  const { file, publicKey } = await makeKey(tempFolder(), 'ada');
  const page = await openPage(daemon, '_admin/my_account/ssh_keys');
  await sees(page, server.hostKeys[0].fingerprint);
  const dialog = page.getByRole('dialog');
  const tryKey = (text: string) => submit(dialog, 'Add key', { 'Public key': text });
  const sent: string[] = [];
  page.on('request', (request) => sent.push(request.postData() ?? ''));
  await press(page, 'New key');
  assert.match(await tryKey(readFileSync(file, 'utf8')), /private key/);
  assert.match(await tryKey('ssh-dss AAAA'), /not supported/);
  assert.doesNotMatch(sent.join(), /PRIVATE/);
  await answer(page, 'Add key', { 'Public key': publicKey });
  await sees(row(page, 'ada@laptop'), 'Never');
  await assertFitsPhone(page);

  await daemon.createRepo('empty', 'git');
  await visit(page, 'empty');
  const url = `ssh://git@127.0.0.1:${server.port}/empty`;
  await sees(page, url);
  await press(page, 'Use SSH');
  await sees(page, `git push --all ${url}`);

  await visit(page, '_admin/my_account/ssh_keys');
  await press(page, 'Delete ada@laptop');
  await answer(page, 'Delete key');
  await sees(page, 'No SSH keys yet');
});
