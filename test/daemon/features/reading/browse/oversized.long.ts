import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { admin, startDaemon } from '../../../../support/daemon.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { hg } from '../../../../support/run.ts';
import { searchWhenCurrent } from '../search/support.ts';
import { FILES, gitCommit, HUGE_MESSAGE, pushOversized, pushStream, TAGS } from './oversized.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
const types = ['git', 'hg'];
await Promise.all(types.map((type) => pushOversized(daemon, type)));

const sizeOf = (value) => Buffer.byteLength(JSON.stringify(value));

async function kallithea(method: string, args) {
  const body = JSON.stringify({ id: 1, api_key: admin.key, method, args });
  const { result, error }: any = await (
    await fetch(`${daemon.url}/_admin/api`, { method: 'POST', body })
  ).json();
  assert.equal(error, null);
  return result;
}

function assertStartOfMessage({ message, cut }, mostBytes: number) {
  assert.ok(cut.includes('message'));
  assert.ok(HUGE_MESSAGE.startsWith(message.trim()), 'no character is broken');
  assert.ok(Buffer.byteLength(message) <= mostBytes + 1 && Buffer.byteLength(message) > mostBytes - 4);
}

for (const repo of types) {
  describe(repo, () => {
    test('a list cuts long messages, names and refs, and says so', async () => {
      const { items } = await rpc('changeset.list', { repo });
      const [huge, tagged] = items;
      assertStartOfMessage(huge, 16_384);
      assert.deepEqual(huge.summary, [{ text: 'Huge needle' }]);
      assert.equal(huge.author.name, `${'é'.repeat(500)}…`);
      assert.deepEqual(huge.cut, repo === 'git' ? ['author', 'committer', 'message'] : ['author', 'message']);
      assert.ok(huge.date >= 1_700_000_000_000);
      assert.deepEqual(
        [tagged.message, tagged.cut, tagged.refs.length, tagged.refCount],
        ['Wide', ['refs'], 100, TAGS],
      );
      assert.deepEqual((await rpc('changeset.list', { repo })).items, items);
      assert.deepEqual((await rpc('file.blame', { repo, path: 'f0' })).changesets, [huge]);
    });

    test('one changeset has its whole message, or as much as is asked for', async () => {
      const whole = await rpc('changeset.get', { repo, rev: 'tip' });
      assert.ok(whole.message === HUGE_MESSAGE && !whole.cut.includes('message'));
      assertStartOfMessage(await rpc('changeset.get', { repo, rev: 'tip', messageBytes: 200 }), 200);
      assert.deepEqual((await rpc('changeset.get', { repo, rev: '0', messageBytes: 4 })).cut, ['refs']);
    });

    test('the refs of one changeset come page by page, and a long page gets briefer', async () => {
      const page = await rpc('ref.list', { repo, rev: '0', limit: 1000 });
      const rest = await rpc('ref.list', { repo, rev: '0', limit: 1000, after: page.next });
      assert.deepEqual(
        [...page.items, ...rest.items].map(({ name }) => name),
        Array.from({ length: TAGS }, (_, at) => `release-${at}`),
      );
      assert.deepEqual(
        [page.items[0].changeset.refs.length, page.items[999].changeset.refs.length],
        [100, 8],
      );
    });

    test('the tip of a repository and its feed are short', async () => {
      const { tip } = await rpc('repo.get', { repo });
      assert.deepEqual(tip.cut, ['author', 'message']);
      assert.ok(tip.message === HUGE_MESSAGE.slice(0, 16_384) && tip.author === 'é'.repeat(1000));
      const feed = await (await fetch(`${daemon.url}/${repo}/feed/atom`)).text();
      assert.ok(Buffer.byteLength(feed) < 100_000);
      assert.match(feed, /The message is too long.*and 1100 more refs/s);
    });

    test('lists that are complete stay complete', async () => {
      assert.equal((await rpc('repo.listRefs', { repo })).tags.length, TAGS);
      const { tags } = await kallithea('get_repo', { repoid: repo, with_revision_names: true });
      assert.equal(Object.keys(tags).filter((name) => name !== 'tip').length, TAGS);
      const [wide, huge] = await kallithea('get_changesets', { repoid: repo, with_file_list: true });
      assert.deepEqual([wide.added.length, wide.cut], [FILES, undefined]);
      assertStartOfMessage(huge, 65_536);
      const nodes = await kallithea('get_repo_nodes', { repoid: repo, revision: '0', root_path: '' });
      assert.deepEqual(
        nodes.map(({ name }) => name),
        wide.added,
      );
    });

    test('a large folder and a large diff are served piece by piece', async () => {
      const { items } = await rpc('file.list', { repo, rev: '0', after: '2000', limit: 2 });
      assert.deepEqual(
        items.map(({ path }) => path),
        ['f2000', 'f2001'],
      );
      const get = (path: string) => rpc('diff.get', { repo, head: '0', path });
      const diffs = await Promise.all(['f0', 'f999', 'f2099', 'f', 'g'].map(get));
      assert.deepEqual(
        diffs.map((diff) => diff?.after.path),
        ['f0', 'f999', 'f2099', undefined, undefined],
      );
    });

    test('a file of too many lines is neither shown nor blamed', async () => {
      const { content } = await rpc('file.get', { repo, path: 'lines', full: true });
      assert.deepEqual([content.form, content.canShowFull], ['tooLarge', false]);
      await assert.rejects(rpc('file.blame', { repo, path: 'lines' }), { code: 'limit_exceeded' });
    });
  });
}

test('git: long lists of parents and children, and long paths, are cut', async () => {
  const sides = Array.from({ length: 1001 }, (_, at) => at + 2);
  const files = { [`needle${'n'.repeat(5000)}`]: 'x\n' };
  const stream = [
    gitCommit(1, { message: 'Root', files }),
    ...sides.map((number) => gitCommit(number, { message: 'Side' }, 'main', 'from :1\n')),
    gitCommit(
      2000,
      { message: 'Octopus' },
      'main',
      sides
        .slice(0, -1)
        .map((number) => `merge :${number}\n`)
        .join(''),
    ),
  ];
  const searching = await startDaemon({ search_delay: '0.05' });
  const repo = 'octopus';
  await pushStream(searching, repo, stream.join(''));
  const [octopus] = (await searching.rpc('changeset.list', { repo, limit: 1 })).items;
  assert.deepEqual([octopus.parents.length, octopus.cut], [100, ['parents']]);
  const root = await searching.rpc('changeset.get', { repo, rev: '0' });
  assert.deepEqual([root.children.length, root.cut], [1000, ['children']]);
  const [entry] = (await searching.rpc('file.list', { repo })).items;
  const [found] = await searching.rpc('file.find', { repo, query: 'needle' });
  const [diff] = (await searching.rpc('diff.list', { repo, head: '0' })).items;
  for (const { path, shownPath, isCut } of [entry, found, diff.after])
    assert.deepEqual([path, shownPath, isCut], [`needle${'n'.repeat(1994)}…`, path, true]);
  const hits = await searchWhenCurrent(searching, { query: 'needle', type: 'path' });
  assert.equal(hits.items[0].path, entry.path);
});

test('hg: overlong names are cut in lists and events, and a new ref is listed at once', async () => {
  const [dir, repo, name] = [tempFolder(), 'names', 'b'.repeat(50_000)];
  const url = await daemon.createRepo(repo, 'hg');
  await hg(dir, 'init');
  await hg(dir, 'branch', name);
  writeFileSync(join(dir, 'f'), 'x\n');
  await hg(dir, 'commit', '-Am', 'Named');
  await hg(dir, 'push', url);
  const { items } = await rpc('ref.list', { repo });
  const shown = `${name.slice(0, 1000)}…`;
  const [{ changeset, ...ref }] = items;
  assert.deepEqual(
    [ref.name, ref.isCut, changeset.branch, changeset.cut],
    [shown, true, shown, ['refs', 'branch']],
  );
  const [event] = (await rpc('journal.list', { repo, types: ['push.finished'] })).items;
  assert.deepEqual([event.data.changes[0].name, event.data.changes[0].isCut], [shown, true]);
  assert.ok(sizeOf([items, event]) < 5000);
  await hg(daemon.repoPath(repo), 'bookmark', '-r0', 'mark');
  assert.deepEqual(
    (await rpc('ref.list', { repo })).items.map((each) => each.name),
    [shown, 'mark'],
  );
});
