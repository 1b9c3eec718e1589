import assert from 'node:assert/strict';
import { test } from 'node:test';
import { crc32, deflateSync } from 'node:zlib';
import {
  answer,
  assertAccessible,
  assertFitsPhone,
  field,
  follow,
  gone,
  openPage,
  press,
  row,
  sees,
  submit,
  visit,
} from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { seededBytes } from '../support/fixtures.ts';
import { largeFileKinds } from '../support/large-files.ts';
import { git } from '../support/run.ts';
import { save } from './support.ts';

const daemon = await startDaemon({ large_file_grace: 0 });
const { rpc } = daemon;
const member = await daemon.createUser('member');
const [gitLfs] = largeFileKinds;

/** Of one grey. */
function png(width, height, grey) {
  const word = (value) => Buffer.from(Uint32Array.of(value).buffer).swap32();
  const chunk = (name, data) => {
    const named = Buffer.concat([Buffer.from(name), data]);
    return [word(data.length), named, word(crc32(named))];
  };
  const header = Buffer.concat([word(width), word(height), Buffer.of(8, 0, 0, 0, 0)]);
  const rows = Buffer.alloc((width + 1) * height, grey).map((byte, at) => (at % (width + 1) ? byte : 0));
  const chunks = [chunk('IHDR', header), chunk('IDAT', deflateSync(rows)), chunk('IEND', Buffer.of())];
  return Buffer.concat([Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'), ...chunks.flat()]);
}

for (const [at, kind] of largeFileKinds.entries())
  test(`${kind.name}: a pull request from a private fork shows both images, and sizes`, async () => {
    const [repo, fork] = [`art${at}`, `art${at}-fork`];
    const [url, dir] = [await daemon.createRepo(repo, kind.type), await kind.init()];
    await kind.commit(dir, { 'cover.png': png(300, 200, 60), 'sound.big': seededBytes('old', 2048) });
    await kind.push(dir, url);
    await rpc('repo.fork', { repo, name: fork, private: true });
    const files = {
      'cover.png': png(400, 150, 200),
      'sound.big': seededBytes('new', 4096),
      'torn.png': 'no image',
    };
    await kind.commit(dir, files, { branch: 'topic' });
    await kind.push(dir, daemon.repoUrl(fork));
    const { id } = await rpc('pullRequest.create', { repo, otherRepo: fork, head: 'topic', title: 'Art' });

    const page = await openPage(daemon, `${repo}/pull-request/${id}?tab=files`, member);
    const cover = page.getByRole('article', { name: 'cover.png' });
    await sees(cover, 'Before · 300 × 200');
    await sees(cover, 'After · 400 × 150');
    await sees(page, 'Binary file (2 KiB → 4 KiB)');
    await page.getByRole('article', { name: 'torn.png' }).scrollIntoViewIfNeeded();
    await sees(page, 'no image that this browser can show');

    await press(cover, 'Overlaid');
    await field(cover, 'Opacity of the new image').fill('0.25');
    const [before, after] = await Promise.all(
      ['Before', 'After'].map((name) => cover.getByAltText(name).boundingBox()),
    );
    assert.deepEqual(after, { ...before, width: 400, height: 150 });
    assert.equal(await cover.getByAltText('After').evaluate(({ style }) => style.opacity), '0.25');
    if (at > 0) return;
    await assertAccessible(page);
    await assertFitsPhone(page);
  });

test('a repository made in the browser enforces the locks that are taken and broken there', async () => {
  const page = await openPage(daemon, '_admin/create_repository');
  await submit(page, 'Create repository', { Name: 'game', Git: true });
  await page.waitForURL('**/game');
  await rpc('repo.grant', { repo: 'game', user: 'member', level: 'write' });
  const [url, dir] = [daemon.repoUrl('game'), await gitLfs.init()];
  await gitLfs.commit(dir, { 'art/hero.big': seededBytes('one', 2048) });
  await gitLfs.push(dir, url);

  const theirs = await openPage(daemon, 'game/files/main/art/hero.big', member);
  await press(theirs, 'Lock');
  await sees(theirs, 'Locked by member');
  await gitLfs.commit(dir, { 'art/hero.big': seededBytes('two', 2048) });
  assert.match((await gitLfs.tryPush(dir, url)).output, /locked by member/);

  await visit(page, 'game/files');
  await follow(page, 'Locked files');
  await press(page, 'Lock a file');
  assert.match(await submit(page.getByRole('dialog'), 'Lock', { Path: 'art/hero.big' }), /locked by member/);
  await answer(page, 'Lock', { Path: 'art/villain.big' });
  await sees(row(page, 'villain'), 'admin');
  await press(page, 'Unlock art/hero.big');
  await answer(page, 'Break the lock');
  await gone(theirs.getByText('Locked by member'));
  await gitLfs.push(dir, url);
  await visit(theirs, 'game/locks');
  await sees(theirs, 'villain');
  assert.equal(await theirs.getByRole('button', { name: /^Unlock/ }).count(), 0);
});

test('settings choose what a push without its files meets, and erase unused ones', async () => {
  const [url, dir] = [await daemon.createRepo('tidy', 'git'), await gitLfs.init()];
  await gitLfs.commit(dir, { 'kept.big': seededBytes('kept', 2048) });
  await gitLfs.push(dir, url);
  await gitLfs.commit(dir, { 'lost.big': seededBytes('lost', 4096) });
  await git(dir, 'lfs', 'push', '--object-id', url, gitLfs.hashOf(seededBytes('lost', 4096)));

  const page = await openPage(daemon, 'tidy/settings/large_files');
  await save(page, { 'If a push lacks its large files': 'Refuse the push' });
  await press(page, 'Find unused files');
  await sees(row(page, '4 KiB'), 'Can be erased');
  await press(page, 'Erase unused files');
  await answer(page, 'Erase');
  await sees(page, 'Every large file is in use');
  const { code, output } = await gitLfs.tryPushBare(dir, url);
  assert.notEqual(code, 0);
  assert.match(output, /lost\.big/);
});
