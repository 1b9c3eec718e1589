import assert from 'node:assert/strict';
import { test } from 'node:test';
import { numbered, systems } from '../daemon/features/team/review/support.ts';
import {
  answer,
  field,
  follow,
  gone,
  openPage,
  PHONE,
  press,
  region,
  row,
  sees,
  visit,
} from '../support/browser.ts';
import { admin, startDaemon } from '../support/daemon.ts';
import { tempFolder, until } from '../support/fixtures.ts';
import { run } from '../support/run.ts';
import { save } from './support.ts';

const daemon = await startDaemon({ cut_off_limit: 3000 });
const { rpc } = daemon;
const owner = await daemon.createUser('owner');
const repo = 'tides';
const { init, commit, push } = systems[0]!;
const [url, dir] = [
  await daemon.createRepo('first', 'git', { owner: owner.id, enableDownloads: true }),
  await init(),
];
await commit(dir, { 'README.md': `# Main\n${'\ntext\n'.repeat(60)}\n## Install\n`, long: numbered(500) });
await push(dir, url, 'main');
await commit(dir, { 'README.md': '# Side\n' }, { branch: 'side' });
await push(dir, url, 'side');
await rpc('repo.rename', { repo: 'first', name: repo });

const inView = (locator) =>
  until(
    () =>
      locator.evaluate((element) => {
        const { top, left, right } = element.getBoundingClientRect();
        return top >= 0 && top < innerHeight && left >= 0 && right <= innerWidth;
      }),
    'it to be in view',
  );

test("the front page has the default branch's files and README, in Git's words", async () => {
  await rpc('pullRequest.create', { repo, head: 'side' });
  const page = await openPage(daemon, `${repo}#install`, owner);
  await inView(page.getByRole('heading', { name: 'Install' }));
  await sees(page.getByRole('list', { name: 'Files' }), 'long');
  assert.match(await region(page, 'Contents').innerText(), /Open pull requests\s+1/);
  assert.doesNotMatch(await region(page, 'About').innerText(), /first|tides/);
  for (const path of ['', 'branches', 'changelog', 'changeset/side', 'pull-request/1']) {
    await visit(page, `${repo}/${path}`);
    assert.doesNotMatch(await page.locator('main').innerText(), /changeset|changelog|bookmark/i, path);
  }

  await visit(page, `${repo}/files/main/long#L400`);
  await press(page, 'Show it anyway');
  await inView(page.locator('#L400.marked'));
  await page.setViewportSize(PHONE);
  await visit(page, `${repo}/annotate/main/README.md`);
  await sees(page.locator('td.blame'), 'Tester');
  await fetch(`${daemon.url}/${repo}/archive/main.zip`).then((reply) => reply.bytes());
  await visit(page, `${repo}/settings/journal`);
  await inView(page.getByRole('link', { name: 'Journal', exact: true }).last());
  await sees(row(page, 'Downloaded archive'), 'anonymous');
});

test('on a phone the chosen tab stays wholly in view when another one grows', async () => {
  const page = await openPage(daemon, '', owner);
  await page.setViewportSize(PHONE);
  await visit(page, `${repo}/settings/permissions`);
  const tabs = page.getByRole('navigation', { name: 'Repository', exact: true });
  await sees(page, 'Everyone');
  await inView(tabs.locator('[aria-current]'));
  // Like a count that loads after the rest of the page has been drawn.
  await tabs.locator('.badge').evaluate((badge) => badge.append('00000'));
  await inView(tabs.locator('[aria-current]'));
});

test('an owner makes and deletes a branch, changes the default one, and archives', async () => {
  const page = await openPage(daemon, `${repo}/branches`, owner);
  await sees(row(page, 'side'), '1 ahead, 0 behind');
  await press(page, 'New branch');
  await answer(page, 'Create branch', { Name: 'next/one', From: 'side' });
  await press(page, 'Delete next/one');
  await answer(page, 'Delete branch');
  await gone(row(page, 'next/one'));

  await follow(page, 'Settings');
  await save(region(page, 'General'), { 'Default branch': 'side' });
  await follow(page, 'Advanced');
  await press(page, 'Archive repository');
  await answer(page, 'Archive repository');
  await follow(page, 'Summary');
  await page.getByRole('heading', { name: 'Side' }).waitFor();
  await gone(page.getByRole('link', { name: 'Add a file' }));
  await visit(page, '');
  await gone(row(page, repo));
  await field(page, 'Archived').check();
  await row(page, repo).waitFor();
});

test('the commands for a first push work for a name that is not ASCII', async () => {
  await daemon.createRepo('café', 'git');
  const page = await openPage(daemon, 'café');
  const commands = (await page.locator('.step code').last().innerText()).replace(
    'admin@',
    `admin:${admin.key}@`,
  );
  await run('sh', ['-ec', commands], { cwd: tempFolder() });
  await page.getByRole('heading', { level: 1, name: 'café', exact: true }).last().waitFor();
  assert.match((await rpc('file.render', { repo: 'café' })).html, />café</);
});
