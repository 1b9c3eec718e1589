import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { until } from '../../../../support/fixtures.ts';
import { contents, labels } from '../../../../support/histories.ts';
import { refused } from '../../../../support/refusal.ts';
import { serveSamples } from './support.ts';

const daemon = await startDaemon({ cut_off_limit: 200, source_extensions: 'bin: Firmware' });
const samples = await serveSamples(daemon);
const reader = await daemon.createUser('reader', { email: 'second@example.com' });

const textOf = ({ lines }) => lines.map((tokens) => `${tokens.map(([text]) => text).join('')}\n`).join('');

for (const { type, repo, fork, ids, mainBranch, libId } of samples) {
  const call = (method, params = {}, as?) => daemon.rpc(method, { repo, ...params }, as);
  const labelOf = (id) => Object.keys(ids).find((label) => ids[label] === id);
  const log = async (params) => (await call('changeset.list', params)).items.map(({ id }) => labelOf(id));

  describe(type, () => {
    test('the log pages by cursor and by number', async () => {
      const newestFirst = labels.toReversed();
      const first = await call('changeset.list', { limit: 4 });
      assert.equal(first.total, labels.length);
      assert.deepEqual(await log({ limit: 4, after: first.next }), newestFirst.slice(4, 8));
      assert.deepEqual(await log({ skip: 8 }), newestFirst.slice(8));
      assert.equal((await call('changeset.list', { skip: 8 })).next, null);
      await refused(call('changeset.list', { after: 'x' }), 'invalid_input', /earlier page/);
    });

    test('the log narrows to a branch, a path, a range or a revision', async () => {
      const onStable = await log({ branch: 'stable' });
      assert.deepEqual(onStable, type === 'git' ? ['stable', 'edit', 'root'] : ['stable']);
      assert.deepEqual(await log({ branch: 'v1.0' }), ['edit', 'root']);
      assert.deepEqual(await log({ head: mainBranch, path: 'docs/manual.txt' }), ['rename', 'root']);
      assert.deepEqual(await log({ head: mainBranch, path: 'old.txt' }), ['last', 'root']);
      assert.deepEqual(await log({ head: mainBranch, path: 'café.txt' }), ['encodings']);
      assert.deepEqual(await log({ oldest: ids.rename, head: ids.merge }), ['merge', 'copy', 'rename']);
      await refused(call('changeset.list', { branch: 'nowhere' }), 'not_found', /no revision `nowhere`/);
    });

    test('a changeset has its author matched to an account, its refs and its relatives', async () => {
      const changeset = await call('changeset.get', { rev: 'tag:v1.0' });
      assert.equal(changeset.id, ids.edit);
      assert.deepEqual(changeset.author, {
        name: 'Second Tëster',
        email: 'second@example.com',
        username: 'reader',
      });
      assert.equal(changeset.message, 'Print two\n\nFixes #12.');
      assert.deepEqual(changeset.summary, [{ text: 'Print two' }]);
      assert.deepEqual(changeset.refs, [{ kind: 'tag', name: 'v1.0' }]);
      assert.deepEqual(changeset.children.map(labelOf).sort(), ['feature', 'rename', 'stable']);
      await refused(call('changeset.get', { rev: 'branch:v1.0' }), 'not_found', /no revision/);
      await refused(call('changeset.get', { rev: '--all' }), 'not_found', /no revision/);
    });

    test('previous and next can keep to a branch', async () => {
      assert.equal((await call('changeset.get', { rev: ids.modes })).previous, ids.stable);
      assert.equal((await call('changeset.get', { rev: ids.modes, branch: mainBranch })).previous, ids.merge);
    });

    test('a fork is compared only by those who can read it', async () => {
      const ends = { otherRepo: fork, base: mainBranch, head: mainBranch };
      const found = await call('changeset.compare', ends, reader);
      assert.deepEqual(
        [found.base.id, found.head.id, found.ancestors],
        [ids.last, ids.fork2, [ids.encodings]],
      );
      assert.deepEqual(await log(ends), ['fork2', 'fork1']);
      await refused(call('changeset.get', { rev: ids.fork2 }), 'not_found', /no revision/);

      await daemon.rpc('repo.update', { repo: fork, private: true });
      for (const method of ['changeset.compare', 'changeset.list', 'diff.list'])
        await refused(call(method, ends, reader), 'not_found', /does not exist/);
      const foreign = samples.find((sample) => sample.type !== type)!.repo;
      await refused(call('changeset.compare', { ...ends, otherRepo: foreign }), 'invalid_input', /same type/);
    });

    test('refs are listed with their changesets, and counted', async () => {
      const { items, counts } = await call('ref.list', { kind: 'tag', query: 'V2' });
      assert.deepEqual(
        items.map(({ name, changeset }) => [name, changeset.id]),
        [['v2.0', ids.merge]],
      );
      assert.deepEqual(counts, { branch: 3, tag: 2, bookmark: type === 'hg' ? 1 : 0 });
    });

    test('a folder lists folders first, with sizes, in pages', async () => {
      const first = await call('file.list', { rev: ids.root, limit: 3 });
      const rest = await call('file.list', { rev: ids.root, after: first.next });
      const listed = [...first.items, ...rest.items];
      assert.deepEqual(
        listed.map(({ path }) => path),
        ['docs', 'src', 'data.bin', 'old.txt', 'README.md', 'run.sh'],
      );
      assert.deepEqual([listed[0].size, listed[2].size], [null, contents.binary.length]);
      await refused(call('file.list', { path: 'README.md' }), 'invalid_input', /not a folder/);
      await refused(call('file.get', { path: '../lib' }), 'not_found', /there is no/);
    });

    test('a file comes as text, image, binary or too large, at the landing revision by default', async () => {
      const contentOf = async (path, more = {}) => (await call('file.get', { path, ...more })).content;
      assert.equal(textOf(await contentOf('src/main.py')), contents.editedMain);
      assert.equal((await contentOf('logo.png')).form, 'image');
      assert.equal((await contentOf('data.bin')).form, 'binary');
      assert.equal(await contentOf('src'), null);
      await call('repo.update', { landingRev: 'branch:stable' });
      assert.equal((await call('file.get')).changeset, ids.stable);
      await assert.rejects(call('repo.update', { landingRev: 'branch:gone' }), { field: 'landingRev' });
      await call('repo.update', { landingRev: 'branch:gone', checkLanding: false });
      assert.equal((await call('file.get')).changeset, ids.last);
    });

    test('a name in another encoding shows, and is reached in either form', async () => {
      const [found] = await call('file.find', { query: 'CAFÉ' });
      assert.deepEqual(found, { path: 'caf\u{10fee9}.txt', shownPath: 'café.txt' });
      for (const path of [found.path, found.shownPath])
        assert.equal(textOf((await call('file.get', { path })).content), contents.latin1.toString('latin1'));
    });

    test('files are found by a few letters', async () => {
      assert.equal((await call('file.find', { query: 'srmn' }))[0].path, 'src/main.py');
      assert.deepEqual(await call('file.find', { query: 'zzz' }), []);
    });

    test('blame follows a rename', async () => {
      const { runs, changesets } = await call('file.blame', { path: 'docs/manual.txt' });
      assert.deepEqual(runs, [
        { changeset: ids.root, lines: 20 },
        { changeset: ids.rename, lines: 1 },
      ]);
      assert.deepEqual(
        changesets.map(({ message }) => message),
        ['Start the project', 'Rename the guide'],
      );
    });

    test('a subrepository names its repository only to those who can read that', async () => {
      const subrepo = async () => (await call('file.list', { path: 'vendor' }, reader)).items[0].subrepo;
      assert.deepEqual(await subrepo(), { revision: libId, url: null, repo: `${type}/lib` });
      await daemon.rpc('repo.update', { repo: `${type}/lib`, private: true });
      assert.equal((await subrepo()).repo, null);
    });

    test('the README is rendered; an empty repository has none, and no log', async () => {
      assert.match((await call('file.render')).html, /<em>small<\/em>/);
      assert.equal(await call('file.render', { path: 'src/main.py' }), null);
      const empty = { repo: (await daemon.rpc('repo.create', { name: `${type}/empty`, type })).id };
      assert.equal(await call('file.render', empty), null);
      assert.deepEqual(await log(empty), []);
      await refused(call('file.get', empty), 'not_found', /is empty/);
    });

    test('statistics count each changeset once, and follow a new one', async () => {
      await refused(call('repo.getStatistics'), 'conflict', /are off/);
      await call('repo.update', { enableStatistics: true });
      const counted = () =>
        until(async () => {
          const found = await call('repo.getStatistics');
          return found.counted === found.total && found;
        }, 'the count');
      const byAuthor = ({ authors }) => authors.map(({ name, changesets }) => [name, changesets]);
      const first = await counted();
      assert.deepEqual(byAuthor(first), [
        ['Tester', 9],
        ['Second Tëster', 2],
      ]);
      const day = Date.UTC(2024, 0, 1);
      assert.deepEqual(first.authors[1].days, [{ day, changesets: 2, added: 2, changed: 1, removed: 0 }]);
      assert.deepEqual(first.trending.slice(0, 2), [
        { extension: 'py', languages: ['Python'], files: 4 },
        { extension: 'bin', languages: ['Firmware'], files: 1 },
      ]);

      const text = 'x = 1\n'.repeat(50);
      await call('file.add', { branch: mainBranch, parent: ids.last, path: 'long.py', text });
      const second = await counted();
      assert.deepEqual([second.total, second.authors.length, second.trending[0].files], [12, 3, 5]);
      await call('repo.resetStatistics');
      assert.deepEqual(await counted(), second);
    });

    test('a text past cut_off_limit is shown on request', async () => {
      const { content } = await call('file.get', { path: 'long.py' });
      assert.deepEqual([content.form, content.canShowFull], ['tooLarge', true]);
      assert.equal((await call('file.get', { path: 'long.py', full: true })).content.lines.length, 50);
    });
  });
}
