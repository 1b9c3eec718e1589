import assert from 'node:assert/strict';
import { appendFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { tempFolder } from '../../../support/fixtures.ts';
import { seededRuns } from '../../../support/fuzz.ts';
import { attempt, git, run } from '../../../support/run.ts';
import { startCounted } from './counted-git.ts';
import { commit, pkt, post, serverRepo } from './support.ts';

const { daemon, home, startedBy } = await startCounted();
const VERSION_2 = { 'git-protocol': 'version=2' };

/** A repository on the server that holds two commits, a tag, a tag of that, and a blob, but no ref. */
async function withObjects(objectFormat = 'sha1') {
  const repo = await serverRepo(daemon, { objectFormat });
  const local = tempFolder();
  await git(local, 'init', '--initial-branch=main', `--object-format=${objectFormat}`);
  const commits = [await commit(local, { file: 'one' }), await commit(local, { file: 'two' })];
  await git(local, 'tag', '-m', 'inner', 'inner', commits[0]);
  await git(local, 'tag', '-m', 'outer', 'outer', 'inner');
  await git(local, 'push', repo.url, 'main', 'inner', 'outer');
  const others = (await git(local, 'rev-parse', 'inner', 'outer', 'main:file')).split('\n');
  return { ...repo, local, commits, others, objectFormat };
}

async function byGit(path: string, protocol: string, input?: string) {
  const args = ['-c', 'transfer.hideRefs=refs/faliro', 'upload-pack', '--stateless-rpc', path];
  if (input === undefined) args.splice(-1, 0, '--advertise-refs');
  const options = { input: Buffer.from(input ?? '', 'latin1'), env: { GIT_PROTOCOL: protocol } };
  return (await run('git', args, options)).bytes.toString('latin1');
}

const lsRefs = (objectFormat: string, args: string[]) =>
  `${pkt('command=ls-refs\n')}${pkt(`object-format=${objectFormat}\n`)}0001${args.map((line) => pkt(`${line}\n`)).join('')}0000`;

async function advertisement(url: string, service: string) {
  const { origin, pathname, username, password } = new URL(url);
  const headers = { authorization: `Basic ${btoa(`${username}:${password}`)}` };
  const reply = await fetch(`${origin}${pathname}/info/refs?service=git-${service}`, { headers });
  return Buffer.from(await reply.arrayBuffer()).toString('latin1');
}

/** The lines of protocol 0 without their lengths, and of the capabilities only where HEAD points. */
const refLines = (text: string) => [
  ...(text.match(/(?<=[\da-f]{4})(?:[\da-f]{40}|[\da-f]{64}) (?:HEAD|refs\/[^\0\n]*)/g) ?? []),
  ...(text.match(/symref=\S+/g) ?? []),
];

const names = ['heads/a', 'heads/a-b', 'heads/a.b', 'heads/ab/c', 'heads/main', 'heads/caf\xe9', 'tags/v1']
  .concat('tags/v1.0', 'tags/v2/x', 'notes/commits', 'faliro/1-x', 'secret/one', 'secret/open', 'stash')
  .map((name) => `refs/${name}`);
const someRefs = fc.dictionary(fc.constantFrom(...names), fc.nat(4));
const states = fc.record({
  packed: someRefs,
  loose: someRefs,
  links: fc.dictionary(
    fc.constantFrom('refs/heads/link', 'refs/tags/link'),
    fc.constantFrom(...names, 'refs/heads/link'),
  ),
  head: fc.constantFrom('refs/heads/main', 'refs/heads/a', 'refs/heads/link', undefined),
  args: fc.subarray([
    'peel',
    'symrefs',
    'unborn',
    ...['HEAD', 'H', 'refs/heads/', 'refs/heads/a', 'refs/tags/v1', 'refs/s', 'nothing'].map(
      (it) => `ref-prefix ${it}`,
    ),
  ]),
});

for (const format of ['sha1', 'sha256']) {
  test(`whatever the refs, ${format} listings are those of git, and come without it`, async () => {
    const { url, path, commits, others } = await withObjects(format);
    await git(path, 'config', '--add', 'uploadpack.hideRefs', 'refs/secret');
    await git(path, 'config', '--add', 'uploadpack.hideRefs', '!refs/secret/open');
    const write = (name: string, text: string) => {
      const file = Buffer.from(join(path, name), 'latin1');
      mkdirSync(dirname(join(path, name)), { recursive: true });
      writeFileSync(file, `${text}\n`, 'latin1');
    };
    const writeAll = (refs: Record<string, number>) => {
      for (const [name, at] of Object.entries(refs))
        write(name, name.startsWith('refs/heads/') ? commits[at % 2] : [...commits, ...others][at]);
    };
    let [runs, withoutGit] = [0, 0];
    const property = fc.asyncProperty(states, async ({ packed, loose, links, head, args }) => {
      for (const name of [
        'refs/heads',
        'refs/tags',
        'refs/notes',
        'refs/faliro',
        'refs/secret',
        'refs/stash',
        'packed-refs',
      ])
        rmSync(join(path, name), { recursive: true, force: true });
      writeAll(packed);
      await git(path, 'pack-refs', '--all');
      writeAll(loose);
      for (const [name, target] of Object.entries(links)) write(name, `ref: ${target}`);
      write('HEAD', head ? `ref: ${head}` : commits[0]);

      const request = lsRefs(format, args);
      const started = await startedBy(async () => {
        assert.equal(
          (await post(url, 'upload-pack', request, VERSION_2)).text,
          await byGit(path, 'version=2', request),
        );
        assert.deepEqual(refLines(await advertisement(url, 'upload-pack')), refLines(await byGit(path, '')));
        const listed = await run('git', ['for-each-ref', '--format=0000%(objectname) %(refname)'], {
          cwd: path,
        });
        assert.deepEqual(
          refLines(await advertisement(url, 'receive-pack')),
          refLines(listed.bytes.toString('latin1')).filter((line) => !line.includes('refs/faliro/')),
        );
      });
      runs++;
      if (!started.includes('upload-pack')) withoutGit++;
    });
    await fc.assert(property, seededRuns(30));
    assert.ok(withoutGit > 0.6 * runs, `only ${withoutGit} of ${runs} were answered without git`);
  });
}

test('a fetch with nothing new starts no git, not after a push either', async () => {
  const { url, local } = await withObjects();
  const fetchAll = async () => {
    for (const version of [0, 2])
      await git(local, '-c', `protocol.version=${version}`, 'fetch', url, '+refs/*:refs/got/*');
  };
  assert.ok((await startedBy(fetchAll)).includes('upload-pack'));
  const id = await commit(local, { file: 'three' });
  await git(local, 'push', url, 'main');
  assert.deepEqual(await startedBy(fetchAll), []);
  assert.equal(await git(local, 'rev-parse', 'refs/got/heads/main'), id);
});

test('changes on disk show at once: to refs, and to settings in any file', async () => {
  const { url, path, commits } = await withObjects();
  const listed = () => git('.', 'ls-remote', '--refs', url);
  const has = async (pattern: RegExp) => pattern.test(await listed());
  assert.ok(await has(new RegExp(`${commits[1]}\trefs/heads/main`)));
  writeFileSync(join(path, 'refs/heads/main'), `${commits[0]}\n`);
  assert.ok(await has(new RegExp(`${commits[0]}\trefs/heads/main`)));
  await git(path, 'pack-refs', '--all');
  assert.ok(await has(/tags\/outer/));
  await git(path, 'tag', '--delete', 'outer');
  assert.ok(!(await has(/tags\/outer/)));

  await git(path, 'config', 'include.path', 'extra');
  assert.ok(await has(/tags\/inner/));
  writeFileSync(join(path, 'extra'), '[transfer]\nhideRefs = refs/tags\n');
  assert.ok(!(await has(/tags\/inner/)));
  await git(path, 'branch', 'unlisted', 'main');
  assert.ok(await has(/unlisted/));
  appendFileSync(join(home, '.gitconfig'), '[uploadpack]\nhideRefs = refs/heads/unlisted\n');
  assert.ok(!(await has(/unlisted/)));
});

test('git answers for a repository or a request that is out of the ordinary', async () => {
  const { url, path, commits } = await withObjects();
  const request = lsRefs('sha1', ['peel']);
  const ask = (body = request) => post(url, 'upload-pack', body, VERSION_2);
  for (const [name, text] of [
    ['refs/heads/broken', 'not an id\n'],
    ['refs/heads/bad..name', `${commits[0]}\n`],
    ['packed-refs', `${commits[0]} refs/heads/z\n${commits[0]} refs/heads/b\n`],
    ['shallow', `${commits[1]}\n`],
  ]) {
    writeFileSync(join(path, name), text);
    const started = await startedBy(async () =>
      assert.equal((await ask()).text, await byGit(path, 'version=2', request)),
    );
    assert.ok(started.includes('upload-pack'), name);
    rmSync(join(path, name));
  }
  assert.match((await ask(lsRefs('sha1', ['no-such-argument']))).text, /ERR .*no-such-argument/);
  assert.match((await ask(lsRefs('sha256', []))).text, /ERR .*object format/);
  assert.equal((await attempt('git', ['ls-remote', url])).code, 0);
});
