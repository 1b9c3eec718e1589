import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { systems } from '../daemon/features/team/review/support.ts';
import { field, openPage, settled } from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { seededRuns } from '../support/fuzz.ts';

const daemon = await startDaemon();

const nameOf = (parts: string[]) =>
  fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength: 3 }).map((chosen) => chosen.join('/'));
const SHARED = ['a', 'b', '1', '0', 'tip', 'raw', 'files', 'é', '50%', '%2F', 'x#y', 'rev@a', 'a+b', 'cafe'];
const refNames = nameOf([...SHARED, 'HEAD', '@', 'x y', '..', 'a...b', 'what?', '']);
const fileNames = nameOf([...SHARED, 'x y', 'what?', 'c:d', '...', 'back\\slash', 'branch:a']);
const KINDS = { git: ['branch', 'tag'], hg: ['branch', 'bookmark', 'tag'] };
/** Whatever the seed: twins, a branch `tip`, and a name that reads as another ref and a folder. */
const CERTAIN = ['twin', 'tip', '1/fix', 'a', 'a/b'];

/** Follows a link as a click would. */
async function go(page, href) {
  await page.evaluate((address) => {
    const link = Object.assign(document.body.appendChild(document.createElement('a')), { href: address });
    link.click();
    link.remove();
  }, href);
  await settled(page);
}

const hrefOf = (scope, name) => scope.getByRole('link', { name, exact: true }).first().getAttribute('href');

for (const { type, main, init, commit, push } of systems)
  test(`${type}: every link of a page leads back to the same revision and file`, async () => {
    const [url, dir] = [await daemon.createRepo(type, type), await init()];
    const call = (method, params) => daemon.rpc(method, { repo: type, ...params });
    const { seed, numRuns } = seededRuns(4);
    const sample = <Value>(arbitrary: fc.Arbitrary<Value>) =>
      fc.sample(arbitrary, { seed, numRuns: Math.min(numRuns, 40) });
    const kinds = fc.constantFrom(...KINDS[type]);
    const wanted = [
      ...CERTAIN.map((name) => ({ kind: type === 'git' ? 'branch' : 'bookmark', name })),
      { kind: 'tag', name: 'twin' },
      ...sample(fc.record({ kind: kinds, name: refNames })),
    ];
    const paths = ['b/file', 'file', ...sample(fileNames).map((path, at) => `${path} ${at}`)];
    const textAt = (at, path) => `ref ${at}, file ${paths.indexOf(path)}`;
    const ids: string[] = [];
    for (const at of [...wanted.keys(), 'main'])
      ids.push(await commit(dir, Object.fromEntries(paths.map((path) => [path, textAt(at, path)]))));
    await push(dir, url, main);
    const made: ((typeof wanted)[0] & { at: number })[] = [];
    // Each system refuses some of the names.
    for (const [at, ref] of wanted.entries())
      await call('ref.create', { ...ref, rev: ids[at] }).then(
        () => made.push({ ...ref, at }),
        ({ code }) => assert.match(code, /invalid_input|conflict|forbidden/),
      );
    assert.ok(made.length >= 7, `only ${made.length} refs were made`);

    const page = await openPage(daemon, type);
    for (const { kind, name, at } of made) {
      const path = paths[name === 'a' ? 0 : name === 'a/b' ? 1 : at % paths.length]!;
      const what = `${kind} ${name}, ${path}`;
      await go(page, `/${type}/${kind === 'branch' ? 'branches' : `${kind}s`}`);
      await go(page, await hrefOf(page.getByRole('table'), name));
      for (const part of path.split('/'))
        await go(page, await hrefOf(page.getByRole('list', { name: 'Files' }), part));
      assert.equal(await page.locator('.code .text').innerText(), textAt(at, path), what);
      assert.equal(await page.locator('.rev-button').innerText(), name, what);

      const labels = ['Raw', 'Blame', 'History', ...(kind === 'tag' ? [] : ['Edit'])];
      const [raw, blame, history, edit] = await Promise.all(labels.map((label) => hrefOf(page, label)));
      assert.equal(await (await fetch(daemon.url + raw)).text(), textAt(at, path), what);
      await go(page, history);
      assert.equal(
        decodeURI(await hrefOf(page, path)),
        decodeURI(blame).replace('/annotate/', '/files/'),
        what,
      );
      if (!edit) continue;
      await go(page, edit);
      // Mercurial takes no commit below an unnamed head, and says at which bookmark.
      if (kind === 'bookmark')
        assert.ok((await page.getByRole('alert').innerText()).startsWith(`Bookmark ${name} has newer`), what);
      else {
        assert.equal(await field(page, 'Content').inputValue(), textAt(at, path), what);
        await page.getByRole('button', { name: `Commit to ${name}`, exact: true }).waitFor();
      }
    }
  });
