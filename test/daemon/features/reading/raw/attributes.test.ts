import assert from 'node:assert/strict';
import { chmodSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { seededBytes, tempFolder } from '../../../../support/fixtures.ts';
import { git, run } from '../../../../support/run.ts';
import { openRequest, systems } from '../../team/review/support.ts';

const home = tempFolder();
writeFileSync(join(home, '.gitconfig'), '[filter "shout"]\nsmudge = tr a-z A-Z\nrequired = true\n');
const daemon = await startDaemon({}, { env: { HOME: home } });
const { init, commit, push } = systems[0]!;

async function unpacked(input: Uint8Array) {
  const cwd = tempFolder();
  await run('tar', ['-x', '--strip-components=1'], { cwd, input });
  return cwd;
}

test('an archive holds what `git archive` gives, and starts no filter', async () => {
  const [url, dir] = [await daemon.createRepo('exported', 'git', { enableDownloads: true }), await init()];
  await commit(dir, {
    '.gitattributes':
      'tests export-ignore\nVERSION export-subst\n*.bat eol=crlf\n*.c ident\nquiet filter=shout\n',
    'tests/one': 'x',
    'src/.gitattributes': 'secret export-ignore\n',
    'src/secret': 'x',
    VERSION: '$Format:%H %an$\n',
    'run.bat': 'one\ntwo\n',
    'main.c': '$Id$\n',
    quiet: 'hush\n',
    large: seededBytes('large', 1_500_001),
    [`${'long/'.repeat(60)}é`]: '',
  });
  symlinkSync('main.c', join(dir, 'link'));
  chmodSync(join(dir, 'quiet'), 0o755);
  await commit(dir, { last: 'x' });
  await push(dir, url, 'main');

  const reply = await fetch(`${daemon.url}/exported/archive/main.tar`);
  const ours = await unpacked(await reply.bytes());
  const theirs = await unpacked((await run('git', ['archive', '--prefix=top/', 'main'], { cwd: dir })).bytes);
  assert.equal(await git(ours, 'diff', '--no-index', ours, theirs), '');
  assert.doesNotMatch((await run('ls', ['-R', ours])).stdout, /^(tests|secret)$/m);
});

test("a merge obeys the target's attributes", async () => {
  const [url, dir] = [await daemon.createRepo('merged', 'git'), await init()];
  const attributes = { '.gitattributes': 'CHANGES merge=union\n', 'doc/.gitattributes': 'plan -merge\n' };
  const plan = (first, last) => `${first}\n${'same\n'.repeat(9)}${last}\n`;
  const base = await commit(dir, { ...attributes, CHANGES: 'start\n', 'doc/plan': plan('a', 'z') });
  await commit(dir, { CHANGES: 'start\nours\n', 'doc/plan': plan('A', 'z') });
  await commit(dir, { CHANGES: 'start\ntheirs\n' }, { branch: 'union', on: base });
  await commit(dir, { 'doc/plan': plan('a', 'Z') }, { branch: 'binary', on: base });
  await git(dir, 'push', '--all', url);
  const request = (head) => openRequest(daemon, { repo: 'merged', head });
  assert.deepEqual((await (await request('binary')).call('checkMerge')).conflicts, ['doc/plan']);
  await (await request('union')).merge();
  assert.equal(await git(daemon.repoPath('merged'), 'show', 'main:CHANGES'), 'start\nours\ntheirs');
});
