import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { subrepoPath } from '../../../../support/histories.ts';
import { git } from '../../../../support/run.ts';
import { serveSamples } from '../browse/support.ts';

const daemon = await startDaemon({
  cut_off_limit: 2000,
  issue_pat: '#(\\d+)',
  issue_server_link: '/{repo}/\\1',
  issue_sub: '',
});
const samples = await serveSamples(daemon);
const stranger = await daemon.createUser('stranger');

const outline = ({ status, before, after, form, added, removed }) =>
  [status, (after ?? before).shownPath, form, added, removed].join(' ').trim();
const written = ({ hunks }) =>
  hunks
    .flat()
    .map(
      ({ before, after, tokens }) =>
        `${before ?? '+'} ${after ?? '-'} ${tokens.map(([text]) => text).join('')}`,
    );

for (const { type, repo, fork, ids, libId, mainBranch } of samples)
  describe(type, () => {
    const list = (head: string, params = {}) => daemon.rpc('diff.list', { repo, head, ...params });
    const get = (head: string, path: string, params = {}) =>
      daemon.rpc('diff.get', { repo, head, path, ...params });

    test('a changeset is compared with its first parent', async () => {
      const { items, ...page } = await list(ids.edit.slice(0, 12));
      assert.deepEqual(page, { base: ids.root, head: ids.edit, total: 1, next: null });
      assert.deepEqual(written(items[0]), [
        '1 1 def main():',
        '2 -     print("one")',
        '+ 2     print("two")',
        '3 3     return 0',
        '+ 4 ',
        '+ 5 main()',
      ]);
      assert.deepEqual(items[0].hunks[0][2].tokens.at(-3), ['two', 'hljs-string changed']);
      assert.equal(items[0].anchor, createHash('md5').update('src/main.py').digest('hex').slice(0, 12));
      assert.deepEqual(await get(ids.edit, 'src/main.py'), items[0]);
      assert.equal(await get(ids.edit, 'README.md'), null);
      assert.deepEqual((await list(ids.merge)).items.map(outline), ['added src/feature.py text 1 0']);
    });

    test('the first changeset adds everything, page by page', async () => {
      const first = await list(ids.root, { limit: 4 });
      const second = await list(ids.root, { limit: 4, after: first.next });
      assert.deepEqual([first.base, first.total, second.next], [null, 7, null]);
      assert.deepEqual([...first.items, ...second.items], (await list(ids.root)).items);
    });

    test('renames, copies, modes, binary files, images, links, removals and subrepositories', async () => {
      const outlines = async (head: string) =>
        (await list(head)).items.map(outline).filter((line) => !line.includes(' .'));
      assert.deepEqual(await outlines(ids.rename), ['renamed docs/manual.txt text 1 0']);
      assert.deepEqual(await outlines(ids.copy), [
        'copied src/copy.py text 0 0',
        'changed src/util.py text 1 0',
      ]);
      assert.deepEqual(await outlines(ids.modes), [
        'changed data.bin binary',
        'added link text 1 0',
        'added logo.png image',
        'changed run.sh text 0 0',
      ]);
      assert.deepEqual(await outlines(ids.last), ['removed old.txt text 0 1']);
      const { before, after } = await get(ids.modes, 'run.sh');
      assert.deepEqual([before.kind, after.kind, after.size], ['file', 'executable', 19]);
      const subrepo = await get(ids.subrepo, subrepoPath);
      assert.deepEqual([subrepo.form, subrepo.after.revision], ['subrepo', libId]);
    });

    test('context and whitespace', async () => {
      const shape = async (context: number) => {
        const { hunks, moreContext } = await get(ids.rename, 'docs/manual.txt', { context });
        return [hunks.flat().length, moreContext];
      };
      assert.deepEqual(await Promise.all([0, 3, 20].map(shape)), [
        [1, true],
        [4, true],
        [21, false],
      ]);
      assert.equal((await get(ids.stable, 'src/main.py')).added, 2);
      assert.deepEqual((await get(ids.stable, 'src/main.py', { ignoreWhitespace: true })).hunks, []);
    });

    test('a file in Latin-1 is found by its exact and its shown name', async () => {
      const [file] = (await list(ids.encodings)).items;
      assert.deepEqual(written(file), ['+ 1 Un café très apprécié, déjà prêt à être dégusté.']);
      for (const path of ['caf\u{10fee9}.txt', 'café.txt'])
        assert.deepEqual(await get(ids.encodings, path), file);
    });

    test('a fork is compared by those who can read both', async () => {
      const params = { repo, base: ids.encodings, otherRepo: fork, head: mainBranch };
      assert.deepEqual((await daemon.rpc('diff.list', params)).items.map(outline), [
        'added fork.txt text 2 0',
      ]);
      await daemon.rpc('repo.update', { repo: fork, private: true });
      await assert.rejects(daemon.rpc('diff.list', params, stranger), { code: 'not_found' });
      await assert.rejects(list(ids.fork2), { code: 'not_found', field: 'head' });
      await assert.rejects(list(ids.last, { base: 'nothing' }), { code: 'not_found', field: 'base' });
      await assert.rejects(list(ids.last, { after: 'x' }), { code: 'invalid_input', field: 'after' });
    });

    test('the message links to its issue', async () => {
      const { richMessage } = await daemon.rpc('changeset.get', { repo, rev: ids.edit });
      assert.deepEqual(richMessage[1], { text: '#12', url: `/${repo}/12` });
    });
  });

test('files beyond the limit are deferred, whatever is cached, and huge ones are too large', async () => {
  const work = tempFolder();
  await git(work, 'init', '--quiet');
  const lines = (name: string) => `${name.repeat(39)}\n`.repeat(30);
  for (const name of 'abc') writeFileSync(join(work, name), lines(name));
  writeFileSync(join(work, 'huge'), Buffer.alloc(9 << 20, 'a\n'));
  await git(work, 'add', '.');
  await git(work, 'commit', '--quiet', '-m', 'Add much');
  await git(work, 'push', '--quiet', '--all', await daemon.createRepo('large', 'git'));

  const params = { repo: 'large', head: 'tip' };
  const forms = async () =>
    (await daemon.rpc('diff.list', params)).items.map(({ form, hunks }) => [form, hunks.length]);
  const expected = [
    ['text', 1],
    ['deferred', 0],
    ['deferred', 0],
    ['tooLarge', 0],
  ];
  assert.deepEqual(await forms(), expected);
  for (const path of 'bc')
    assert.equal((await daemon.rpc('diff.get', { ...params, path })).hunks[0].length, 30);
  assert.deepEqual(await forms(), expected);
});
