import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { serveSamples } from '../daemon/features/reading/browse/support.ts';
import {
  assertAccessible,
  assertFitsPhone,
  field,
  follow,
  gone,
  openPage,
  press,
  region,
  sees,
  settled,
  submit,
  visit,
} from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { contents } from '../support/histories.ts';

const daemon = await startDaemon({
  cut_off_limit: 3000,
  issue_pat: '#(\\d+)',
  issue_server_link: 'https://issues.example.com/{repo}/\\1',
  issue_sub: '#\\1',
});
// The pages do not know which system they show, so Mercurial's turn is left to `npm run soak`.
const samples = (await serveSamples(daemon)).filter(({ type }) => type === 'git' || process.env.SOAK);

const card = (page, name) => page.getByRole('article', { name, exact: true });
const logRows = (page) => page.getByRole('list', { name: /^(Commits|Changesets)$/ }).getByRole('listitem');

async function choose(page, text, option) {
  await page.getByRole('dialog').getByRole('combobox').fill(text);
  await page.getByRole('option', { name: option }).first().click();
}

for (const { type, repo, fork, ids, mainBranch } of samples) {
  // axe is slow, so the systems share the two colour schemes.
  const looksRight = async (page) => {
    await assertAccessible(page, type === 'git' ? 'light' : 'dark');
    await assertFitsPhone(page);
  };

  describe(type, () => {
    test('from the summary through the changelog to a range', async () => {
      const page = await openPage(daemon, repo);
      await card(page, 'README.md').getByRole('heading', { name: 'Sample' }).waitFor();
      await follow(page, type === 'git' ? 'Commits' : 'Changelog');
      await logRows(page).nth(10).waitFor();
      assert.equal(await page.locator('.graph .dot').count(), 11);
      await looksRight(page);

      for (const label of ['merge', 'rename']) await field(page, `Select ${ids[label].slice(0, 12)}`).check();
      await follow(page, type === 'git' ? 'Show selected commits' : 'Show selected changesets');
      await card(page, 'docs/manual.txt').waitFor();
      await card(page, 'src/copy.py').waitFor();
      assert.equal(await logRows(page).count(), 3);

      await visit(page, `${repo}/changelog`);
      await press(page, 'All branches');
      await choose(page, 'stab', /^stable/);
      await gone(logRows(page).filter({ hasText: 'Merge the feature' }));
      await sees(page, 'Indent with tabs');
      await visit(page, `${repo}/tags`);
      await follow(page, 'v1.0');
      await sees(page, 'Print two');
    });

    test('a changeset: links, changes within lines, both layouts, whitespace, context, images', async () => {
      const page = await openPage(daemon, `${repo}/changeset/${ids.edit}#srcmainpy_n2`);
      const issue = page.getByRole('link', { name: '#12' });
      assert.equal(await issue.getAttribute('href'), `https://issues.example.com/${repo}/12`);
      assert.deepEqual(await page.locator('.diff .changed').allInnerTexts(), ['one', 'two']);
      await page.locator('#srcmainpy_n2.marked').waitFor();
      await press(page, 'Side by side');
      await page.getByRole('row').filter({ hasText: '"one"' }).filter({ hasText: '"two"' }).waitFor();
      await looksRight(page);

      await visit(page, `${repo}/changeset/stable`);
      await field(page, 'Ignore whitespace').check();
      await sees(page, 'No lines differ.');

      await visit(page, `${repo}/changeset/${ids.rename}`);
      await sees(page, 'docs/guide.txt → docs/manual.txt');
      await press(page, 'More context');
      await sees(page, /^guide 1$/);

      await visit(page, `${repo}/changeset/${ids.modes}`);
      await sees(card(page, 'data.bin'), /Binary file/);
      await sees(card(page, 'run.sh'), 'file → executable');
      await card(page, 'logo.png').scrollIntoViewIfNeeded();
      await page.waitForFunction('document.querySelector(".images img")?.naturalWidth === 1');

      await visit(page, `${repo}/diff-2way/src/main.py?diff1=${ids.root}&diff2=${ids.last}`);
      await page.locator('.diff.split').waitFor();
    });

    test('comparing with a fork', async () => {
      const page = await openPage(daemon, `${repo}/compare`);
      const ends = { Base: mainBranch, Head: 'nowhere', 'Repository of the head': fork };
      assert.match(await submit(page, 'Compare', ends), /no revision nowhere/);
      await submit(page, 'Compare', { Head: mainBranch });
      await card(page, 'fork.txt').waitFor();
      assert.equal(await logRows(page).count(), 2);
      await sees(page, '1 file changed');
      await looksRight(page);
    });

    test('files: find, line links, blame, steps along a branch, other encodings, subrepositories', async () => {
      const page = await openPage(daemon, `${repo}/files/${mainBranch}`);
      await follow(page, 'café.txt');
      await sees(page, contents.latin1.toString('latin1').trim());
      await press(page, 'Find a file');
      await choose(page, 'main', 'src/main.py');
      await page.locator('.hljs-keyword', { hasText: 'def' }).waitFor();
      await page.locator('#L2 a').click();
      await page.locator('#L3 a').click({ modifiers: ['Shift'] });
      assert.match(page.url(), /src\/main\.py#L2-3$/);
      assert.equal(await page.locator('tr.marked').count(), 2);
      await follow(page, 'Blame');
      await sees(page.locator('#L2'), 'Print two');
      await looksRight(page);

      await visit(page, `${repo}/files/${ids.modes}/src?branch=${mainBranch}`);
      await follow(page, 'Previous revision');
      await sees(page, 'Merge the feature');
      await field(page, `Follow ${mainBranch}`).click();
      await page.locator(`a[href*="${ids.stable}"]`).click();
      await sees(page, 'Indent with tabs');

      await visit(page, `${repo}/files/tip/vendor`);
      await follow(page, /^lib @/);
      await sees(page, 'lib.txt');
      await visit(page, `${repo}/files/tip/missing`);
      await sees(page, 'There is no missing at this revision');
    });

    test('adding, uploading and deleting', async () => {
      const markup = '<img src=x onerror=alert(1)>';
      const commit = `Commit to ${mainBranch}`;
      const page = await openPage(daemon, `${repo}/add/${mainBranch}/docs`);
      await looksRight(page);
      await submit(page, commit, {
        Name: 'new.md',
        Content: `\`${markup}\`\n\n[up](../README.md#sample) ![far](https://example.com/a.png)\n`,
        'Commit message': markup,
      });
      await page.getByRole('heading', { name: markup }).waitFor();
      await sees(card(page, 'docs/new.md'), markup);
      await visit(page, `${repo}/files/tip/docs/new.md`);
      await follow(page, 'up');
      await card(page, 'README.md').locator('h1.marked').waitFor();

      await visit(page, `${repo}/add/tip`);
      await field(page, 'Or upload a file').setInputFiles({
        name: 'up.bin',
        mimeType: 'application/octet-stream',
        buffer: contents.binary,
      });
      await submit(page, commit);
      await card(page, 'up.bin').waitFor();
      const uploaded = await page.request.get(`${repo}/rawfile/tip/up.bin`);
      assert.deepEqual(await uploaded.body(), contents.binary);

      await visit(page, `${repo}/files/${mainBranch}/up.bin`);
      await follow(page, 'Delete');
      await submit(page, `Delete it from ${mainBranch}`);
      await sees(card(page, 'up.bin'), 'removed');
    });

    test('a huge diff loads its files when they come into view', async () => {
      const { branch, parent } = await daemon.rpc('file.open', { repo, rev: mainBranch });
      const text = 'a line that takes room\n'.repeat(400);
      const first = await daemon.rpc('file.add', { repo, branch, parent, path: 'a.txt', text });
      await daemon.rpc('file.add', {
        repo,
        branch,
        parent: first.changeset,
        path: 'b.txt',
        text: `${text}the very end\n`,
      });
      const { items } = await daemon.rpc('diff.list', { repo, base: parent, head: mainBranch });
      assert.equal(items.at(-1).form, 'deferred');
      const page = await openPage(daemon, `${repo}/compare/rev@${parent}...branch@${mainBranch}`);
      await card(page, 'b.txt').scrollIntoViewIfNeeded();
      await sees(page, 'the very end');
    });

    test('statistics and archives, once they are on', async () => {
      const page = await openPage(daemon, `${repo}/statistics`);
      await sees(page, 'Statistics are off');
      await daemon.rpc('repo.update', { repo, enableStatistics: true, enableDownloads: true });
      await sees(region(page, 'By author'), 'Second Tëster');
      await sees(region(page, 'Source files'), 'Python');
      await looksRight(page);

      await follow(page, 'Summary');
      await settled(page);
      await press(page, 'Archive');
      const download = page.waitForEvent('download');
      await page.getByRole('link', { name: 'zip', exact: true }).click();
      assert.match((await download).suggestedFilename(), /^\w+_main-[\da-f]{12}\.zip$/);
    });
  });
}
