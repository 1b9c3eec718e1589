import assert from 'node:assert/strict';
import { cpSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { describe, test } from 'node:test';
import { openGitHistory } from '../../../daemon/backends/git/browse/reader.ts';
import { openMercurialHistory } from '../../../daemon/backends/hg/browse/reader.ts';
import { seededBytes, tempFolder } from '../../support/fixtures.ts';
import {
  authors,
  buildHistory,
  contents,
  dateOf,
  type Label,
  labels,
  latin1Name,
  subrepoPath,
  utf8Name,
} from '../../support/histories.ts';
import {
  collect,
  readFileAt,
  startReader,
  usualDiff,
  walkAll,
  wholeLog,
} from '../../support/history-readers.ts';
import { judges } from './judges.ts';

const systems = [
  ['git', openGitHistory],
  ['hg', openMercurialHistory],
] as const;

const asBytes = (text: string) => Buffer.from(text).toString('latin1');
const samples = await Promise.all(systems.map(([type]) => buildHistory(type)));

for (const [index, [, open]] of systems.entries()) {
  const { type, path, forkPath, libId, mainBranch, ids } = samples[index];
  const reader = startReader(open);
  const history = reader.open({ path, generation: 0 });
  const judge = judges[type](path);
  const labelOf = (id: string | null) => Object.keys(ids).find((label) => ids[label] === id) ?? id;
  const logOf = async (query: object, of = history) => (await wholeLog(of, query)).map(labelOf).join(' ');
  const changesOf = async (base: string | null, head: string, of = history) =>
    (await of.changes(base, head)).map(({ status, before, after }) => [status, before?.path, after?.path]);

  describe(type, () => {
    test('the log has the order, numbers and parents that the stock program gives', async () => {
      const expected = await judge.log();
      const changesets = await history.changesets(await wholeLog(history));
      assert.deepEqual(
        changesets.map(({ id, parents }) => ({ id, parents })),
        expected,
      );
      for (const { id, revision } of changesets) assert.equal(id, ids[labels[revision!]]);
    });

    test('pages of the log join up', async () => {
      const pages = await Promise.all([0, 4, 8, 12].map((skip) => history.log({ skip, limit: 4 })));
      assert.deepEqual(
        pages.flatMap((page) => page.ids),
        await wholeLog(history),
      );
      assert.deepEqual(
        pages.map(({ more }) => more),
        [true, true, false, false],
      );
      assert.equal(pages[0].total, labels.length);
      assert.equal((await history.log({ skip: 1, limit: labels.length - 1 })).more, false);
    });

    test('a changeset has its author, date, message and refs', async () => {
      const [last, edit] = await history.changesets([ids.last, ids.edit]);
      assert.equal(last.id, ids.last);
      assert.equal(edit.author, asBytes(authors.other));
      assert.deepEqual([edit.date, edit.zone, edit.message], [dateOf('edit'), 60, 'Print two\n\nFixes #12.']);
      assert.deepEqual(edit.refs, [{ kind: 'tag', name: 'v1.0' }]);
      assert.equal(edit.branch, type === 'git' ? null : 'default');
      assert.deepEqual(edit.committer, type === 'git' ? { name: authors.usual, date: dateOf('edit') } : null);
    });

    test('refs lists branches and tags at their changesets', async () => {
      const refs = (await history.refs()).map(({ kind, name, id }) => `${kind} ${name} ${labelOf(id)}`);
      const expected = [`branch ${mainBranch} last`, 'branch feature feature', 'branch stable stable'];
      expected.push('tag v1.0 edit', 'tag v2.0 merge', ...(type === 'hg' ? ['bookmark mark copy'] : []));
      assert.deepEqual(refs.toSorted(), expected.toSorted());
    });

    test('hashes, their starts, numbers and names resolve', async () => {
      const symbols = { [ids.copy]: 'copy', [ids.rename.slice(0, 12)]: 'rename', 0: 'root', 5: 'merge' };
      const names = { tip: 'last', [mainBranch]: 'last', stable: 'stable', 'v1.0': 'edit' };
      for (const [symbol, label] of Object.entries({ ...symbols, ...names }))
        assert.equal(await history.resolve(symbol), ids[label], symbol);
      assert.equal(await history.resolve('v2.0', 'tag'), ids.merge);
      assert.equal(await history.resolve('v2.0', 'branch'), undefined);
      assert.equal(await history.resolve('stable', 'bookmark'), undefined);
    });

    test('options, expressions and unknown names resolve to nothing', async () => {
      const symbols = [
        '',
        '--all',
        'tip^',
        'stable~1',
        'stable:README.md',
        ':/Print',
        'all()',
        '0:1',
        'a\nb',
        '\0',
      ];
      for (const symbol of [...symbols, 'null', '.', '0'.repeat(40), '99999999999', 'caf\xe9', ids.fork2])
        assert.equal(await history.resolve(symbol), undefined, symbol);
    });

    test('conditions narrow the log', async () => {
      assert.equal(await logOf({ heads: [ids.stable, ids.feature] }), 'stable feature edit root');
      assert.equal(await logOf({ heads: [ids.merge], excluded: [ids.rename] }), 'merge copy feature');
      assert.equal(await logOf({ heads: [ids.modes], oldest: ids.rename }), 'modes merge copy rename');
      assert.equal(await logOf({ branch: 'stable' }), type === 'git' ? 'stable edit root' : 'stable');
      assert.equal(await logOf({ branch: 'stable', heads: [ids.stable], excluded: [ids.edit] }), 'stable');
      assert.equal(await logOf({ branch: 'nowhere' }), '');
    });

    test('the history of a path follows renames and copies', async () => {
      for (const file of ['docs/manual.txt', 'src/copy.py', 'data.bin'])
        assert.deepEqual(
          await wholeLog(history, { heads: [ids.last], path: file }),
          await judge.follow(ids.last, file),
        );
      assert.equal(await logOf({ path: 'docs/manual.txt' }), 'rename root');
      assert.equal(await logOf({ path: 'src/main.py' }), 'stable edit root');
      assert.equal(await logOf({ path: 'src/main.py', excluded: [ids.edit] }), 'stable');
      assert.equal(await logOf({ path: 'docs' }), 'encodings rename root');
      assert.equal(await logOf({ path: 'old.txt' }), 'last root');
      assert.equal(await logOf({ path: latin1Name }), 'encodings');
      const page = await history.log({ path: 'src/main.py', skip: 1, limit: 1 });
      assert.deepEqual([page.ids, page.more], [[ids.edit], true]);
    });

    test('a path is never a pattern or an option', async () => {
      for (const text of ['*', 'src/*.py', 'glob:*', ':(top)src', '--all', '../x', '/etc', 'a\nb', 'a\0b']) {
        assert.equal(await history.entry(ids.last, text), undefined, text);
        assert.equal(await logOf({ path: text }), '', text);
        assert.equal(await collect(history.rawDiff(ids.root, ids.edit, usualDiff, text)), '', text);
      }
    });

    test('children, neighbours and merge bases', async () => {
      assert.deepEqual(
        (await history.children(ids.edit)).toSorted(),
        [ids.feature, ids.rename, ids.stable].toSorted(),
      );
      assert.deepEqual(await history.children(ids.last), []);
      const around = async (label: Label, branch?: string) => {
        const { previous, next } = await history.neighbours(ids[label], branch);
        return [labelOf(previous), labelOf(next)];
      };
      assert.deepEqual(await around('merge'), ['copy', 'stable']);
      assert.deepEqual(await around('merge', mainBranch), ['copy', 'modes']);
      assert.deepEqual(await around('stable', mainBranch), [null, null]);
      assert.deepEqual(await around('root'), [null, 'edit']);
      assert.deepEqual(await around('last'), ['subrepo', null]);
      assert.deepEqual(await history.mergeBases(ids.stable, ids.last), [ids.edit]);
      assert.deepEqual(await history.mergeBases(ids.copy, ids.last), [ids.copy]);
    });

    test('walk, list and entry agree with the stock program', async () => {
      const entries = await walkAll(history, ids.last);
      const files = entries.filter(({ kind }) => kind !== 'subrepo');
      assert.deepEqual(
        Object.fromEntries(files.map((file) => [file.path, file.kind])),
        await judge.files(ids.last),
      );
      for (const entry of entries) assert.deepEqual(await history.entry(ids.last, entry.path), entry);
      const docs = entries.filter((entry) => entry.path.startsWith('docs/'));
      assert.deepEqual(await history.list(ids.last, 'docs'), docs);
      assert.deepEqual(await walkAll(history, ids.last, 'docs'), docs);
      const folders = (await history.list(ids.last, '')).filter(({ kind }) => kind === 'folder');
      assert.deepEqual(folders.map((folder) => folder.path).toSorted(), ['docs', 'src', 'vendor']);
      for (const folder of ['', 'src'])
        assert.deepEqual(await history.entry(ids.last, folder), {
          path: folder,
          kind: 'folder',
          contentId: '',
        });
      for (const missing of ['old.txt', 'sr', 'README.md/x', `${subrepoPath}/lib.txt`])
        assert.equal(await history.entry(ids.last, missing), undefined, missing);
    });

    test('contents and sizes are exact', async () => {
      const expected = {
        'logo.png': contents.png,
        link: 'README.md',
        'src/copy.py': contents.util,
        [latin1Name]: contents.latin1,
        [utf8Name]: 'Grüße\n',
      };
      for (const [file, content] of Object.entries(expected))
        assert.deepEqual(await readFileAt(history, ids.last, file), Buffer.from(content));
      const entries = await Promise.all(Object.keys(expected).map((file) => history.entry(ids.last, file)));
      assert.deepEqual(
        await history.sizes(entries.map((entry) => entry!.contentId)),
        Object.values(expected).map((content) => Buffer.byteLength(content)),
      );
    });

    test('a subrepository has its revision and source', async () => {
      const entry = { path: subrepoPath, kind: 'subrepo', contentId: libId };
      assert.deepEqual(await history.list(ids.last, 'vendor'), [entry]);
      assert.deepEqual(await history.subrepoSources(ids.last), new Map([[subrepoPath, '../lib']]));
      assert.deepEqual(await history.subrepoSources(ids.root), new Map());
      assert.deepEqual((await history.changes(ids.encodings, ids.subrepo)).at(-1), {
        status: 'added',
        before: null,
        after: entry,
      });
    });

    test('changes names additions, removals, renames, copies and modes', async () => {
      assert.deepEqual(await changesOf(ids.edit, ids.copy), [
        ['renamed', 'docs/guide.txt', 'docs/manual.txt'],
        ['copied', 'src/util.py', 'src/copy.py'],
        ['changed', 'src/util.py', 'src/util.py'],
      ]);
      assert.deepEqual((await changesOf(ids.subrepo, ids.last)).at(-1), ['removed', 'old.txt', undefined]);
      assert.deepEqual(await changesOf(ids.last, ids.last), []);
      assert.deepEqual(
        await changesOf(null, ids.root),
        Object.keys(await judge.files(ids.root)).map((file) => ['added', undefined, file]),
      );
      const { before, after } = (await history.changes(ids.merge, ids.modes)).at(-1)!;
      assert.deepEqual([after!.path, before!.kind, after!.kind], ['run.sh', 'file', 'executable']);
    });

    test('blame agrees with the stock program', async () => {
      for (const file of ['src/main.py', 'docs/manual.txt'])
        assert.deepEqual(await history.blame(ids.last, file), await judge.blame(ids.last, file));
      assert.deepEqual(await history.blame(ids.last, latin1Name), [ids.encodings]);
    });

    test('the stock program applies a raw diff', async () => {
      const diff = await collect(history.rawDiff(ids.root, ids.encodings, usualDiff));
      assert.equal((await judge.apply(ids.root, ids.encodings, diff, false)).difference, '');
    });

    test('a raw diff obeys its options and path', async () => {
      const diffOf = (base: Label, head: Label, options = {}, file?: string) =>
        collect(history.rawDiff(ids[base], ids[head], { ...usualDiff, ...options }, file));
      assert.match(await diffOf('edit', 'stable'), /^\+\tprint/m);
      assert.doesNotMatch(await diffOf('edit', 'stable', { ignoreWhitespace: true }), /^@@/m);
      assert.equal((await diffOf('edit', 'rename', { context: 7 })).match(/^ guide/gm)?.length, 7);
      assert.deepEqual(
        (await diffOf('edit', 'copy', {}, 'docs/manual.txt')).match(/^(diff|rename from) .*/gm),
        ['diff --git a/docs/guide.txt b/docs/manual.txt', 'rename from docs/guide.txt'],
      );
      assert.equal((await diffOf('modes', 'encodings', {}, latin1Name)).match(/^diff /gm)?.length, 1);
      assert.match(
        await collect(history.rawDiff(null, ids.root, usualDiff, 'old.txt')),
        /^new file[^]*\n\+old\n$/m,
      );
    });

    test('the stock program imports patches', async () => {
      const cases = [
        ['root', 'edit', authors.other, 'Print two\n\nFixes #12.'],
        ['merge', 'modes', authors.usual, 'Add a logo and a link'],
        ['modes', 'encodings', authors.other, 'Add names from afar: ü'],
        ['copy', 'merge', authors.usual, 'Merge the feature'],
      ];
      for (const [base, head, author, message] of cases) {
        const patch = await collect(history.patch(ids[head], usualDiff));
        assert.deepEqual(await judge.apply(ids[base], ids[head], patch, true), {
          difference: '',
          author,
          message,
        });
      }
    });

    test('activity counts files', async () => {
      const rows = await history.activity([ids.modes, ids.merge, ids.root, ids.rename]);
      assert.deepEqual(
        rows.map(({ added, changed, removed }) => [added, changed, removed].join()),
        ['2,2,0', '0,0,0', '7,0,0', '1,0,1'],
      );
      assert.deepEqual([rows[0].author, rows[0].date], [authors.usual, dateOf('modes')]);
    });

    test('activity names the files that `changes` does, if they are few', async () => {
      const all = (await history.changesets(await wholeLog(history))).filter(
        ({ parents }) => parents.length < 2,
      );
      const rows = await history.activity(
        all.map(({ id }) => id),
        100,
      );
      assert.ok(rows.filter(({ paths }) => paths).length >= all.length - 2);
      for (const [at, { id, parents }] of all.entries()) {
        const { paths } = rows[at];
        if (!paths) continue;
        const expected = (await changesOf(parents[0] ?? null, id)).flatMap(([status, before, after]) => [
          ...(after ? [`${status === 'changed' ? 'changed' : 'added'} ${after}`] : []),
          ...(status === 'removed' || status === 'renamed' ? [`removed ${before}`] : []),
        ]);
        const named = Object.entries(paths).flatMap(([kind, list]) => list.map((file) => `${kind} ${file}`));
        assert.deepEqual(named.sort(), expected.sort());
      }
      assert.equal((await history.activity([ids.root], 6))[0].paths, undefined);
    });

    test('many files read at once are as they are read one by one', async () => {
      const files = (await walkAll(history, ids.last)).filter(({ kind }) => kind !== 'subrepo');
      const contentIds = files.map(({ contentId }) => contentId);
      const expected = await Promise.all(contentIds.map((id) => buffer(history.read(id))));
      assert.deepEqual(await history.contents(contentIds), expected);
      assert.deepEqual(await history.contents([]), []);
    });

    test('a union sees a fork, and leaves the repository as it was', async () => {
      const union = reader.openUnion({ path, generation: 0 }, { path: forkPath, generation: 0 });
      assert.deepEqual(await union.mergeBases(ids.last, ids.fork2), [ids.encodings]);
      assert.equal(await logOf({ heads: [ids.fork2], excluded: [ids.last] }, union), 'fork2 fork1');
      assert.equal(await logOf({ heads: [ids.last], excluded: [ids.fork2] }, union), 'last subrepo');
      assert.deepEqual((await union.changesets([ids.fork1]))[0].parents, [ids.encodings]);
      assert.deepEqual(await changesOf(ids.encodings, ids.fork2, union), [['added', undefined, 'fork.txt']]);
      assert.equal(String(await readFileAt(union, ids.fork2, 'fork.txt')), 'one\ntwo\n');
      assert.match(await collect(union.rawDiff(ids.fork1, ids.fork2, usualDiff)), /^\+two$/m);
      assert.equal(await reader.open({ path, generation: 0 }).resolve(ids.fork2), undefined);
      await assert.rejects(history.changesets([ids.fork2]));
    });

    test('a push, a stalled reader and a swap of folders are all handled', async () => {
      const [first, second] = ['first', 'second'].map((name) => join(tempFolder(), name));
      cpSync(path, first, { recursive: true });
      assert.equal(await reader.open({ path: first, generation: 0 }).resolve('tip'), ids.last);

      const content = seededBytes('large', 5 * 2 ** 20);
      const id = await judges[type](first).commit(ids.stable, 'large.bin', content);
      const pushed = reader.open({ path: first, generation: 1 });
      assert.deepEqual(await wholeLog(pushed), [id, ...(await wholeLog(history))]);

      const { contentId } = (await pushed.entry(id, 'large.bin'))!;
      const stalled = pushed.read(contentId)[Symbol.asyncIterator]();
      await stalled.next();
      assert.ok(content.equals(await buffer(pushed.read(contentId))));
      await stalled.return!();

      renameSync(first, second);
      cpSync(forkPath, first, { recursive: true });
      assert.equal(await reader.open({ path: second, generation: 1 }).resolve('tip'), id);
      const replaced = reader.open({ path: first, generation: 1 });
      assert.equal(await replaced.resolve('tip'), ids.fork2);
      assert.equal(String(await readFileAt(replaced, ids.fork1, 'fork.txt')), 'one\n');
    });
  });
}
