import assert from 'node:assert/strict';
import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { seededBytes, tempFolder } from '../../../support/fixtures.ts';
import { hg, tryHg } from '../../../support/run.ts';
import { commit, contents, localRepo, serverRepo, spools } from './support.ts';

const daemon = await startDaemon();
const lines = (count: number, mark = '') =>
  Array.from({ length: count }, (_, line) => `line ${line} ${line % 97 === 0 ? mark : ''}\n`).join('');

const local = await localRepo({ 'old.txt': lines(200), 'again.txt': 'first life\n' });
await hg(local, 'remove', 'again.txt');
await commit(local, {
  'old.txt': lines(200, 'changed'),
  'Folder.d/AUX_é.txt': lines(300),
  [`${'long/'.repeat(30)}name`]: 'its path in the store is a hash\n',
  empty: '',
  zero: '\0starts with a zero',
  marked: '\x01\nstarts like metadata',
  'own data file': seededBytes('medium', 200_000),
  streamed: seededBytes('large', 1_500_000),
  'large text': lines(40_000),
  grows: 'small at first\n',
});
const fork = await commit(local, { 'Folder.d/AUX_é.txt': lines(300, 'one'), 'again.txt': 'second life\n' });
await commit(local, { 'Folder.d/AUX_é.txt': lines(310, 'one'), grows: lines(40_000), empty: 'full\n' });
await hg(local, 'update', fork);
await hg(local, 'copy', 'old.txt', 'copy.txt');
await commit(local, { 'Folder.d/AUX_é.txt': `top\n${lines(300, 'one')}`, zero: '' });
await hg(local, 'merge');
await commit(local, { streamed: seededBytes('other', 1_500_000) });

const merged = await hg(local, 'log', '-r.', '-T{node}');
// A second root starts the manifest anew, although the repository has one by then.
await hg(local, 'update', 'null');
await commit(local, { 'old.txt': 'unrelated\n' });

const describe = join(tempFolder(), 'describe.py');
writeFileSync(
  describe,
  `from mercurial import registrar
cmdtable = {}
@registrar.command(cmdtable)(b'describe', [])
def describe(ui, repo):
    for name in sorted({b'', *(name for number in repo for name in repo[number].files())}):
        log = repo.file(name) if name else repo.manifestlog.getstorage(b'')
        for rev in log:
            facts = (name, log.node(rev).hex(), log.parentrevs(rev), log.linkrev(rev), len(log.rawdata(log.node(rev))))
            ui.write(repr(facts).encode() + b'\\n')
`,
);
const revisionsOf = (path: string) => hg(path, 'describe', `--config=extensions.describe=${describe}`);
const listOfFiles = (path: string) =>
  readFileSync(join(path, '.hg/store/fncache'), 'utf8').split('\n').sort();
/** Mercurial itself would use zstd. The index is 64 bytes, and a zlib stream starts with an x. */
const isOurs = (path: string) => readFileSync(join(path, '.hg/store/data/copy.txt.i'))[64] === 0x78;

for (const [format, options, isAdopted] of [
  ['the usual format', [], true],
  [
    'a format that we do not write',
    ['--config=format.usegeneraldelta=no', '--config=format.sparse-revlog=no'],
    false,
  ],
] as const) {
  test(`in ${format}, pushes store the same revisions as a plain Mercurial`, async () => {
    const [{ url, path }, plain] = [await serverRepo(daemon), tempFolder()];
    rmSync(join(path, '.hg'), { recursive: true });
    for (const repo of [path, plain]) await hg(repo, 'init', ...options);
    for (const last of ['1', merged, 'tip']) {
      const push = (target: string) => hg(local, 'push', '--force', '-r', last, target);
      const [ours, theirs] = [await push(url), await push(plain)];
      assert.equal(/added .*/.exec(ours)![0], /added .*/.exec(theirs)![0]);
    }
    assert.equal((await tryHg(path, 'verify', '-q')).output, '');
    assert.equal(await revisionsOf(path), await revisionsOf(plain));
    assert.deepEqual(listOfFiles(path), listOfFiles(plain));
    assert.equal(isOurs(path), isAdopted);
    const [mode, plainMode] = [path, plain].map(
      (repo) => statSync(join(repo, '.hg/store/data/streamed.d')).mode,
    );
    assert.equal(mode, plainMode);
    assert.deepEqual(spools(daemon), []);
  });
}

test('a refusal takes adopted revlogs out again', async () => {
  const { url, path } = await serverRepo(daemon, '[hooks]\npretxnchangegroup = false');
  const before = contents(path);
  assert.match((await tryHg(local, 'push', '--force', url)).output, /pretxnchangegroup hook/);
  assert.deepEqual(contents(path), before);
});
