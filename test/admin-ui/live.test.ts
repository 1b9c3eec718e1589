import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { workingCopy } from '../daemon/features/changing/remotes/support.ts';
import {
  answer,
  assertAccessible,
  assertFitsPhone,
  follow,
  gone,
  openPage,
  press,
  row,
  sees,
  visit,
} from '../support/browser.ts';
import { admin, startDaemon } from '../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../support/fixtures.ts';
import { startNginx, STREAMING } from '../support/nginx.ts';
import { startRelay } from '../support/relay.ts';
import { git, tryGit } from '../support/run.ts';
import { heading, save, signIn } from './support.ts';

const MiB = 2 ** 20;
const daemon = await startDaemon({ url_prefix: '/code' });
const site = { url: `${daemon.url}/code` };

const source = tempFolder();
await git(source, 'init', '-qb', 'main');
writeFileSync(join(source, 'large'), seededBytes('large', 6 * MiB));
await git(source, 'add', '.');
await git(source, 'commit', '-qm', 'Add a large file');

/** A push to a new repository, held after its first 2 MiB. */
async function heldPush(name: string) {
  const relay = await startRelay(daemon);
  const url = relay.through(await daemon.createRepo(name, 'git'));
  const { reached, release } = relay.up.stallAfter(2 * MiB);
  const ended = tryGit(source, 'push', url, 'main');
  await reached;
  return { lane: relay.up, release, ended };
}

const runningPush = (page) => page.getByRole('list', { name: 'Running pushes' }).getByRole('listitem');

describe('live pushes', () => {
  test('one is watched as it arrives, and leaves a receipt', async () => {
    const page = await openPage(site, '_admin/pushes');
    await sees(page, 'No push is running');
    const { lane, release, ended } = await heldPush('watched');
    const push = runningPush(page).filter({ hasText: /watched\s+by admin\s+Receiving/ });
    await sees(push, /^(1\.\d|2(\.0)?) MiB$/);
    await push.getByRole('progressbar').waitFor();
    await assertAccessible(page, 'dark');
    await assertFitsPhone(page);

    const further = lane.stallAfter(3 * MiB);
    lane.bytesPerSecond = 2 * MiB;
    release();
    await sees(push, /^(4\.\d|5(\.0)?) MiB$/);
    await sees(page, /at most [\d.]+ [KM]iB\/s/);
    further.release();
    assert.equal((await ended).code, 0);

    await gone(push);
    await press(row(page, /Landed\s*watched\s*main/), 'Receipt');
    const receipt = page.getByRole('dialog');
    await sees(receipt.getByRole('list', { name: 'Time in each phase' }), /Receiving [\d.]+ sec/);
    await sees(row(receipt, 'main'), (await git(source, 'rev-parse', 'HEAD')).slice(0, 12));
    await assertAccessible(page);
  });

  test("one is cancelled from the repository's page, and the receipt says by whom", async () => {
    const { release, ended } = await heldPush('cancelled');
    const page = await openPage(site, 'cancelled');
    await press(page, 'Cancel the push to cancelled');
    await answer(page, 'Cancel the push');
    release();
    assert.match((await ended).output, /admin cancelled/);
    await follow(page, 'Pushes');
    await sees(row(page, 'Cancelled'), /admin cancelled/i);
    assert.equal((await daemon.rpc('repo.get', { repo: 'cancelled' })).tip, null);
  });

  test('a page says when its connection is lost, and then catches up', async () => {
    const relay = await startRelay(daemon);
    const page = await openPage({ url: relay.through(site.url) }, '', admin, { tolerate: /WebSocket|ERR_/ });
    await until(() => relay.up.text.includes('_admin/ws'), 'the socket');
    const { release } = relay.up.stallAfter(0);
    relay.cut();
    await sees(page, 'Live updates are off');
    await daemon.createRepo('meanwhile', 'git');
    release();
    await row(page, 'meanwhile').waitFor();
    await gone(page.getByText('Live updates are off'));
  });
});

describe('behind nginx', () => {
  const HTTP_ONLY = `${STREAMING} proxy_set_header Host $http_host;`;
  const WITH_SOCKETS = `${HTTP_ONLY} proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $http_connection;`;

  test('without WebSockets the page says so, and all else works', async () => {
    const { through } = await startNginx(daemon, `${HTTP_ONLY} if ($http_upgrade) { return 403; }`);
    const page = await openPage({ url: through(site.url) }, '_admin/users/new', admin, {
      tolerate: /WebSocket/,
    });
    await sees(page, 'Live updates are off');
    await save(page, { 'User name': 'offline', 'E-mail address': 'offline@example.com' }, 'Create user');
    await save(page, { 'User name': 'renamed' });
    await heading(page, /renamed/);

    const { release, ended } = await heldPush('polled');
    await visit(page, '_admin/pushes');
    await sees(runningPush(page), 'polled');
    release();
    await ended;
    await row(page, /Landed\s*polled/).waitFor();
  });

  async function worksUnderPrefix(url: string, name: string) {
    const page = await openPage({ url }, '_admin/create_repository', null);
    await signIn(page, admin);
    await save(page, { Name: name, Git: true }, 'Create repository');
    await page.waitForURL(`${url}/${name}`);
    const shown = await page.getByRole('region', { name: 'Clone' }).getByRole('code').innerText();
    assert.equal(shown, `${url.replace('//', '//admin@')}/${name}`);
    await (await workingCopy('git', shown.replace('@', `:${admin.password}@`))).commit('proxied');
    await sees(page, 'Landed');
    await page.goto(`${name}/settings/advanced/locking`);
    await sees(page, 'Nobody holds the lock.');
    return page;
  }

  test('under a prefix that is passed on', async () => {
    const { through } = await startNginx(daemon, WITH_SOCKETS);
    const page = await worksUnderPrefix(through(site.url), 'passed');
    assert.equal((await page.context().cookies())[0].path, '/code');
  });

  test('under a prefix that is stripped, with no setting', async () => {
    const plain = await startDaemon();
    const stripping = `if ($uri !~ ^/tools/vcs/) { return 404; } rewrite ^/tools/vcs(/.*)$ $1 break;`;
    const { through } = await startNginx(plain, stripping + WITH_SOCKETS);
    await worksUnderPrefix(through(`${plain.url}/tools/vcs`), 'stripped');
  });
});
