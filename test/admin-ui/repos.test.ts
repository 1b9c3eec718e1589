import assert from 'node:assert/strict';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, test } from 'node:test';
import { serveHttp, tipOf, workingCopy } from '../daemon/features/changing/remotes/support.ts';
import {
  answer,
  field,
  fill,
  follow,
  gone,
  openPage,
  press,
  region,
  row,
  sees,
  submit,
  visit,
} from '../support/browser.ts';
import { admin, startDaemon } from '../support/daemon.ts';
import { tempFolder, until } from '../support/fixtures.ts';
import { git, run } from '../support/run.ts';
import { assertHas, heading, save, signIn } from './support.ts';

const daemon = await startDaemon({ outbound_allow: '127.0.0.1', allow_custom_hooks_settings: true });
const { rpc } = daemon;

const HGRCPATH = join(tempFolder(), 'hgrc');
writeFileSync(
  HGRCPATH,
  `[auth]\nus.prefix = ${daemon.url}\nus.username = admin\nus.password = ${admin.password}\n`,
);

/** Runs the commands on the page, with the password that a user would type when asked. */
async function runShown(page, cwd: string, which: number) {
  const shown = await region(page, /first push/)
    .getByRole('code')
    .nth(which)
    .innerText();
  await run('sh', ['-ec', shown.replaceAll('//admin@', `//admin:${admin.password}@`)], {
    cwd,
    env: { HGRCPATH },
  });
}

async function settingsOf(name: string, section: string) {
  await daemon.createRepo(name, 'git');
  return openPage(daemon, `${name}/settings/${section}`);
}

describe('the first push', () => {
  test('a first visit leads to it, and the page turns into the summary', async () => {
    const page = await openPage(daemon, '', null, { fresh: true });
    await follow(page, 'Sign in to begin');
    await signIn(page, admin);
    await follow(page, 'Create the first repository');
    await save(page, { Name: 'first', Git: true }, 'Create repository');
    await runShown(page, tempFolder(), 1);
    await sees(region(page, 'Recent pushes'), 'Landed');
  });

  test('with Mercurial', async () => {
    const page = await openPage(daemon, '_admin/create_repository');
    await save(page, { Name: 'first-hg', Mercurial: true }, 'Create repository');
    await runShown(page, tempFolder(), 1);
    await sees(region(page, 'Recent pushes'), 'Landed');
  });

  const histories = {
    git: 'git init -qb trunk; git commit -q --allow-empty -m Earlier',
    hg: 'hg init; hg branch trunk; hg commit -m Earlier',
  };
  for (const [type, history] of Object.entries(histories))
    test(`of an existing ${type} repository, whatever its branch is called`, async () => {
      const cwd = tempFolder();
      await run('sh', ['-ec', history], { cwd });
      await daemon.createRepo(`existing-${type}`, type);
      const page = await openPage(daemon, `existing-${type}`);
      await runShown(page, cwd, 0);
      await sees(region(page, 'Recent pushes'), 'Landed');
    });
});

describe('finding a repository', () => {
  test('a list pages, sorts, filters, shows labels and follows changes', async () => {
    await rpc('repoGroup.create', { name: 'trees' });
    for (const name of ['birch', 'cedar', 'alder']) await daemon.createRepo(`trees/${name}`, 'git');
    await rpc('site.updateSettings', { values: { dashboard_items: '2', stylify_metalabels: 'true' } });
    const page = await openPage(daemon, 'trees');
    const shows = (names: string) =>
      until(
        async () => (await page.getByRole('cell').getByRole('link').allInnerTexts()).join() === names,
        names,
      );
    await shows('alder,birch');
    await press(page, 'Next');
    await shows('cedar');
    await press(page, 'Previous');
    await shows('alder,birch');
    await press(page, 'Name');
    await shows('cedar,birch');
    await press(page, 'Changed');
    await shows('alder,cedar');
    await fill(page, { 'Filter this group': 'IRC' });
    await shows('birch');
    await page.reload();
    await shows('birch');

    await rpc('repo.update', { repo: 'trees/birch', description: 'White [lang => C] [requires => first]' });
    await row(page, 'White C requires first').waitFor();
    await fill(page, { 'Filter this group': 'oak' });
    await sees(page, 'Nothing matches “oak”');
    await rpc('site.updateSettings', { values: { dashboard_items: '100' } });
  });

  test('the switcher works by keyboard alone', async () => {
    for (const name of ['switch-a', 'switch-b']) await daemon.createRepo(name, 'git');
    const page = await openPage(daemon, '');
    await page.keyboard.press('/');
    await page.getByRole('dialog').waitFor();
    await page.keyboard.type('switch');
    await until(async () => (await page.getByRole('option').count()) === 2, 'two suggestions');
    await page.keyboard.press('ArrowDown');
    await page.keyboard.press('Enter');
    await heading(page, /switch-b/);

    await page.keyboard.press('Control+k');
    await page.getByRole('dialog').waitFor();
    await page.keyboard.type('switch-a\n');
    await heading(page, /switch-a/);
  });
});

describe("a repository's settings", () => {
  test('general ones are saved, and the old address leads to the new name', async () => {
    const page = await settingsOf('before', '');
    const general = region(page, 'General');
    assert.match(await submit(general, 'Save', { Owner: 'nobody' }), /nobody/);
    assert.equal(await field(general, 'Owner').getAttribute('aria-invalid'), 'true');
    await save(general, { Owner: 'admin', Description: 'Plans', Private: true, 'Offer archives': true });
    await save(page, { Name: 'after' }, 'Rename or move');
    assertHas(await rpc('repo.get', { repo: 'after' }), {
      description: 'Plans',
      private: true,
      enableDownloads: true,
    });
    await visit(page, 'before/forks');
    await page.waitForURL(`${daemon.url}/after/forks`);
  });

  test('extra fields show on the summary', async () => {
    await rpc('site.updateSettings', { values: { repository_fields: 'true' } });
    const page = await settingsOf('fields', 'fields');
    await press(page, 'New field');
    await answer(page, 'Add field', { Key: 'tracker', Label: 'Tracker', Value: 'one' });
    await press(page, 'Edit tracker');
    await answer(page, 'Save', { Value: 'two' });
    await follow(page, 'Summary');
    await sees(page.getByRole('definition'), 'two');
    await page.goBack();
    await press(page, 'Delete tracker');
    await answer(page, 'Delete field');
    await sees(page, 'No extra fields');
  });

  test('protections, hooks and quotas refuse pushes until they are lifted', async () => {
    const page = await settingsOf('guarded', 'branches');
    const copy = await workingCopy('git', daemon.repoUrl('guarded'));
    await press(page, 'New rule');
    await answer(page, 'Protect', {
      Branch: '*',
      'Only the users and groups below may push': true,
    });
    await assert.rejects(copy.commit('a'), /protected/);
    await press(page, 'Edit *');
    assert.match(await submit(page.getByRole('dialog'), 'Save', { Users: 'nobody' }), /nobody/);
    await answer(page, 'Save', { Users: 'admin' });
    await copy.commit('b');
    await press(page, 'Remove *');
    await answer(page, 'Remove rule');
    await sees(page, 'No branch is protected');

    await follow(page, 'Hooks');
    await press(page, 'New hook');
    await answer(page, 'Add hook', { Name: 'gate', Command: 'echo not today; exit 1' });
    await assert.rejects(copy.commit('c'), /not today/);
    await press(page, 'Edit gate');
    await answer(page, 'Save', { Enabled: false });
    await copy.commit('d');
    await press(page, 'Delete gate');
    await answer(page, 'Delete hook');
    await sees(page, 'No custom hooks');

    await follow(page, 'Quota');
    assert.match(await submit(page, 'Save', { Quota: 'lots' }), /size/);
    await save(page, { Quota: '1' });
    await assert.rejects(copy.commit('e'), /quota/);
    await visit(page, '_admin/quotas');
    await follow(page, 'guarded');
    await save(page, { Quota: '' });
    await copy.commit('f');
  });

  test("a lock is taken, and another user's is broken", async () => {
    const page = await settingsOf('locked', 'advanced/locking');
    await save(page, { 'Lock on pull': true });
    await press(page, 'Lock');
    await sees(page, 'admin holds the lock.');
    await press(page, 'Unlock locked');
    await sees(page, 'Nobody holds the lock.');
    await visit(page, '_admin/locks');
    const holder = await daemon.createUser('holder');
    await rpc('repo.grant', { repo: 'locked', user: 'holder', level: 'write' });
    await rpc('repo.lock', { repo: 'locked' }, holder);
    await press(page, 'Unlock locked');
    await answer(page, 'Break the lock');
    assertHas(await rpc('repo.get', { repo: 'locked' }), { lock: null, enableLocking: true });
  });

  test('a webhook is added, tested, sent again, switched off and deleted', async () => {
    const bodies: string[] = [];
    const url = await serveHttp((request, response) => {
      void text(request).then((body) => response.end(`thanks ${bodies.push(body)}`));
    });
    const page = await settingsOf('hooked', 'webhooks');
    await press(page, 'New webhook');
    await answer(page, 'Add webhook', { URL: url, Secret: 'signing secret' });
    await press(page, 'Send a test');
    await row(page, 'Delivered').waitFor();
    await press(page, 'Details');
    await sees(page.getByRole('dialog'), 'thanks 1');
    await answer(page, 'Close');
    await press(page, 'Send again');
    await until(() => bodies.length === 2, 'a second delivery');
    await press(page, 'Edit');
    await answer(page, 'Save', { Active: false });
    await sees(region(page, 'Webhook'), /^Off$/);
    await press(page, 'Delete');
    await answer(page, 'Delete webhook');
    await sees(page, 'No webhooks');
  });
});

describe('copies', () => {
  test('an import keeps its form when it fails, and later pulls from its remote', async () => {
    const origin = await workingCopy('git', await daemon.createRepo('origin', 'git', { private: true }));
    await origin.commit('one');
    const page = await openPage(daemon, '_admin/create_repository');
    const from = 'Import from (optional)';
    await save(
      page,
      { Name: 'mirror', Git: true, [from]: daemon.repoUrl('origin', null) },
      'Create repository',
    );
    await page.getByRole('dialog').getByRole('alert').waitFor();
    await answer(page, 'Close');
    await save(page, { [from]: daemon.repoUrl('origin') }, 'Create repository');
    await heading(page, /mirror/);

    const tip = await origin.commit('two');
    await visit(page, 'mirror/settings/remote');
    await save(page, { 'Pull every': '6h' });
    await sees(page, 'in 6 hours');
    await press(page, 'Pull now');
    await sees(page, 'The repository is up to date.');
    await answer(page, 'Close');
    assert.equal(await tipOf(daemon, 'mirror'), tip);
    assert.ok(!(await page.content()).includes(admin.password));
    await press(page, 'Remove remote');
    await answer(page, 'Remove remote');
    assert.equal(await rpc('repo.getRemote', { repo: 'mirror' }), null);
    await visit(page, '_admin/jobs');
    await sees(row(page, 'Pull from remote'), 'Done');
  });

  test('a fork is made, deleted with its origin, restored and erased', async () => {
    await daemon.createRepo('root', 'git');
    const page = await openPage(daemon, 'root');
    await follow(page, 'Fork');
    await save(page, { Name: 'twig' }, 'Create fork');
    await sees(page, 'Fork of root');
    await visit(page, 'root/forks');
    await row(page, 'twig').waitFor();

    await visit(page, 'root/settings/advanced');
    await press(page, 'Delete repository');
    await answer(page, 'Delete repository', { 'Delete them too': true, 'Type root to confirm': 'root' });
    await heading(page, 'Repositories');
    await visit(page, '_admin/deleted');
    await press(page, 'Restore root');
    await answer(page, 'Restore', { Name: 'regrown' });
    await press(page, 'Erase twig');
    await answer(page, 'Erase for good', { 'Type twig to confirm': 'twig' });
    await sees(page, 'No deleted repositories');
    await rpc('repo.get', { repo: 'regrown' });
  });
});

describe('the server', () => {
  test('a rescan finds a folder and forgets a missing one', async () => {
    await daemon.createRepo('vanished', 'git');
    rmSync(daemon.repoPath('vanished'), { recursive: true });
    await git(daemon.repoPath(''), 'init', '--bare', 'placed');
    const page = await openPage(daemon, '_admin/settings/mapping');
    await save(page, {}, 'Rescan');
    await sees(row(page, 'placed'), 'Added');
    await press(page, 'Forget the missing');
    await answer(page, 'Forget them');
    await sees(row(page, 'vanished'), 'Forgotten');
  });

  test('site settings and defaults take effect at once', async () => {
    const page = await openPage(daemon, '_admin/settings');
    await save(region(page, 'Names'), { 'Name of the site': 'Our code' });
    await sees(page.getByRole('banner'), 'Our code');
    assert.match(await submit(region(page, 'Pages'), 'Save', { 'Repositories on a page': 'many' }), /number/);
    assert.equal(await field(page, 'Repositories on a page').getAttribute('aria-invalid'), 'true');
    await follow(page, 'Defaults');
    await save(page, { System: 'Git', Private: true });
    await visit(page, '_admin/create_repository');
    await field(page, 'Private').and(page.locator(':checked')).waitFor();
    await visit(page, '_admin/settings/system');
    await sees(region(page, 'Server'), process.versions.node);
  });

  test('times stay true while a page is open', async () => {
    await daemon.createRepo('ageing', 'git');
    const page = await openPage(daemon, 'about', admin, { fresh: true, tolerate: /WebSocket/ });
    await page.clock.install();
    await page.goto('?filter=ageing');
    await row(page, 'ageing').waitFor();
    await page.clock.fastForward('03:00:00');
    await sees(row(page, 'ageing'), '3 hours ago');
  });

  test('the journal filters, follows new entries and shows their details', async () => {
    await daemon.createRepo('logged', 'git');
    const page = await openPage(daemon, '_admin');
    await save(page, { User: 'admin', Repository: 'logged', Event: 'Locked repository' }, 'Filter');
    await sees(page, 'No entries match');
    await rpc('repo.lock', { repo: 'logged' });
    await press(row(page, 'Locked repository'), 'Details');
    await sees(page.getByRole('dialog'), '127.0.0.1');
    await answer(page, 'Close');
    await save(page, { 'To day': '2020-01-01' }, 'Filter');
    await gone(row(page, 'Locked repository'));
    await press(page, 'Clear');
    await row(page, 'Created repository').first().waitFor();
    assert.equal(await field(page, 'Repository').inputValue(), '');
  });
});
