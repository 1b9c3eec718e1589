import assert from 'node:assert/strict';
import { test } from 'node:test';
import { evolvingClone } from '../daemon/features/team/review/topics.ts';
import { answer, assertFitsPhone, follow, openPage, press, sees, submit, visit } from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { until } from '../support/fixtures.ts';

const daemon = await startDaemon();

test('topics are switched on, listed, compared and merged, and an old version leads to the new', async () => {
  const url = await daemon.createRepo('notes', 'hg');
  const page = await openPage(daemon, 'notes/settings');
  await page.getByLabel('Publish what is pushed').uncheck();
  await press(page, 'Save');
  await sees(page, 'Saved');
  const own = await evolvingClone(url);
  await own.commit('root');
  await own.hg('topic', 'fix');
  const old = await own.commit('fix');
  await own.push();
  const amended = await own.amend('fix', 'two');
  await own.push();

  await visit(page, `notes/changeset/${old}`);
  await sees(page, 'It was rewritten as');
  await follow(page, amended.slice(0, 12));
  await sees(page, 'draft');
  await visit(page, 'notes/compare/branch@default...topic@fix');
  await sees(page, 'fix: two');
  await visit(page, 'notes/topics');
  await sees(page, '1 ahead, 0 behind');
  await assertFitsPhone(page);
  await follow(page, 'New pull request from fix');
  await submit(page, 'Open pull request', {});
  await press(page, 'Merge…');
  await sees(page, 'This publishes the topic');
  await answer(page, 'Merge');
  await until(
    async () => (await daemon.rpc('repo.listRefs', { repo: 'notes' })).topics === undefined,
    'the merge',
  );
  await visit(page, `notes/changeset/${amended}`);
  await sees(page, 'public');
});

test('a Git repository is made with SHA-256, and switched while it is empty', async () => {
  const page = await openPage(daemon, '_admin/create_repository');
  await page.getByLabel('Git', { exact: true }).check();
  await page.getByLabel('SHA-256').check();
  await submit(page, 'Create repository', { Name: 'modern' });
  await sees(page, 'It must use SHA-256');
  await follow(page, 'Choose the other hash.');
  await page.getByLabel('SHA-1').check();
  await press(page, 'Save');
  await sees(page, 'Saved');
  assert.equal((await daemon.rpc('repo.get', { repo: 'modern' })).objectFormat, 'sha1');
});
