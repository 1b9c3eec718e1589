import assert from 'node:assert/strict';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { toExact } from '../../../../../daemon/features/reading/browse/names.ts';
import { admin, startDaemon } from '../../../../support/daemon.ts';
import { tempFolder, until } from '../../../../support/fixtures.ts';
import { contents, dateOf, type Label, latin1Name } from '../../../../support/histories.ts';
import { git, hg, run } from '../../../../support/run.ts';
import { bearer, get, readFeed, readFolder, serveSample, unpack } from './serving.ts';

const daemon = await startDaemon({ rss_items_per_page: 11, title: 'Acme', read_event_window: 0 });
const samples = [await serveSample(daemon, 'git'), await serveSample(daemon, 'hg')];
const reader = await daemon.createUser('reader');

for (const { type, ids, path, libPath, libId } of samples) {
  const repo = `${type}/main`;
  const ask = (rest: string, as = admin) => get(daemon, `${repo}/${rest}`, bearer(as));

  async function checkOut(source: string, id: string, work = join(tempFolder(), 'work')) {
    if (type === 'hg') await hg('.', 'clone', '--updaterev', id, source, work);
    else await git('.', 'clone', '--quiet', '--no-checkout', source, work);
    if (type === 'git') await git(work, 'checkout', '--quiet', id);
    return work;
  }

  describe(type, () => {
    test('raw files have their bytes and a fitting type', async () => {
      const cases = [
        ['v1.0/src/main.py', contents.editedMain, 'text/plain; charset=utf-8'],
        [`${ids.root.slice(0, 12)}/data.bin`, contents.binary, 'application/octet-stream'],
        ['tip/logo.png', contents.png, 'image/png'],
        ['tip/link', 'README.md', 'text/plain; charset=utf-8'],
        ['tip/docs/über uns.txt', 'Grüße\n', 'text/plain; charset=utf-8'],
      ] as const;
      for (const [rest, content, contentType] of cases) {
        const { bytes, headers } = await ask(`raw/${rest}`);
        assert.deepEqual([bytes, headers['content-type']], [Buffer.from(content), contentType]);
      }
      for (const name of ['caf%E9.txt', toExact(latin1Name), 'café.txt']) {
        const { bytes, headers } = await ask(`raw/tip/${name}`);
        const charset = headers['content-type'].split('charset=')[1];
        assert.equal(new TextDecoder(charset).decode(bytes), contents.latin1.toString('latin1'));
      }
    });

    test('what does not exist is a 404 that says why', async () => {
      await daemon.createRepo(`${type}/empty`, type, { enableDownloads: true });
      const cases = [
        ['main/raw/nope/README.md', 404, /no revision `nope`/],
        ['main/raw/tip/nope', 404, /no `nope` at revision/],
        ['main/rawfile/tip/src', 404, /`\/src` is not a file/],
        ['main/raw/tip/vendor/lib', 404, /is not a file/],
        ['main/changeset-patch/--help', 404, /no revision `--help`/],
        ['main/changeset-diff/tip?context=x', 400, /`context` must be a number/],
        ['main/diff/nope?diff=raw', 404, /no `nope` at revision/],
        ['main/archive/nope.zip', 404, /^Unknown revision nope$/],
        ['main/archive/tip.rar', 404, /^Unknown archive type$/],
        ['lib/archive/tip.zip', 403, /^Downloads disabled$/],
        ['empty/archive/tip.zip', 404, /^Empty repository$/],
      ] as const;
      for (const [rest, status, text] of cases) {
        const reply = await get(daemon, `${type}/${rest}`);
        assert.equal(reply.status, status, rest);
        assert.match(reply.text.trim(), text);
      }
      assert.deepEqual((await readFeed(await get(daemon, `${type}/empty/feed/atom`))).entries, []);
    });

    const line: Label[] = ['root', 'edit', 'rename', 'copy', 'merge', 'modes', 'encodings'];
    const expected = checkOut(path, ids.encodings);

    test('the patches rebuild the history with the stock importer', async () => {
      const cwd = tempFolder();
      await run(type, ['init'], { cwd });
      const patches = await Promise.all(line.map((label) => ask(`changeset-patch/${ids[label]}`)));
      const input = Buffer.concat(patches.map(({ bytes }) => bytes));
      await run(type, type === 'git' ? ['am'] : ['import', '-'], { cwd, input });
      assert.deepEqual(readFolder(cwd), readFolder(await expected));
      const format = type === 'git' ? '--format=%an %at %s%n%b' : '--template={user} {date} {desc}\n';
      const last = (work: string) =>
        run(type, ['log', format, type === 'git' ? '-2' : '-r.+.^'], { cwd: work });
      assert.equal((await last(cwd)).stdout, (await last(await expected)).stdout);
    });

    test('git apply takes the diffs', async () => {
      const cwd = tempFolder();
      for (const label of line)
        await run('git', ['apply'], { cwd, input: (await ask(`changeset-diff/${ids[label]}`)).bytes });
      assert.deepEqual(readFolder(cwd), readFolder(await expected));
    });

    test('diffs take options, and come under their other addresses', async () => {
      const { text } = await ask(`changeset-diff/${ids.edit}`);
      assert.equal((await ask('raw-changeset/v1.0')).text, text);
      const download = await ask(`changeset-download/${ids.edit}`);
      assert.equal(download.text, text);
      assert.equal(
        download.headers['content-disposition'],
        `attachment; filename="${ids.edit.slice(0, 12)}.diff"`,
      );
      assert.match(text, /^ def main/m);
      assert.doesNotMatch((await ask('changeset-diff/v1.0?context=0')).text, /^ /m);
      assert.match((await ask('changeset-diff/stable')).text, /^\+\treturn/m);
      assert.doesNotMatch((await ask('changeset-diff/stable?ignorews=0')).text, /^\+\t/m);

      const one = await ask(`diff/src/main.py?diff1=${ids.root}&diff2=v2.0&diff=download`);
      assert.deepEqual(one.text.match(/^diff .*/gm), ['diff --git a/src/main.py b/src/main.py']);
      assert.equal(one.headers['content-disposition'], `attachment; filename="${ids.root}_vs_v2.0.diff"`);
      assert.match((await ask(`diff/old.txt?diff2=${ids.last}&diff=raw`)).text, /^-old$/m);
      assert.match((await ask(`diff/caf%E9.txt?diff2=${ids.encodings}&diff=raw`)).text, /^\+Un caf/m);
    });

    test('each kind of archive unpacks to a checkout, and is in the journal', async () => {
      const short = ids.encodings.slice(0, 12);
      const types = { zip: 'zip', tar: 'x-tar', 'tar.gz': 'x-gzip', 'tar.bz2': 'x-bzip2' };
      for (const [ending, contentType] of Object.entries(types)) {
        const { bytes, headers } = await ask(`archive/${ids.encodings}.${ending}`);
        assert.equal(headers['content-type'], `application/${contentType}`);
        assert.equal(
          headers['content-disposition'],
          `attachment; filename="${type}_main-${short}.${ending}"`,
        );
        assert.deepEqual(await unpack(bytes, ending, `main-${short}`), readFolder(await expected));
      }
      await until(async () => {
        const { items } = await daemon.rpc('repo.listJournal', { repo });
        const events = items.filter((item) => item.type === 'repo.archiveDownloaded');
        return events.length === 4 && events[0].data.fileName === `${type}_main-${short}.tar.bz2`;
      }, 'an event for each archive');
    });

    test('an archive holds the subrepositories that the caller can read, on request', async () => {
      const library = readFolder(await checkOut(libPath, libId))['lib.txt'];
      const libraryIn = async (query: string, as = admin) => {
        const { bytes } = await ask(`archive/${ids.last}.tar${query}`, as);
        return (await unpack(bytes, 'tar', `main-${ids.last.slice(0, 12)}`))['vendor/lib/lib.txt'];
      };
      assert.equal(await libraryIn(''), undefined);
      assert.equal(await libraryIn('?subrepos=true', reader), library);
      await daemon.rpc('repo.update', { repo: `${type}/lib`, private: true });
      assert.equal(await libraryIn('?subrepos=true', reader), undefined);
      assert.equal(await libraryIn('?subrepos=true'), library);
    });

    test('feeds list the changesets, newest first, and never repeat the key', async () => {
      for (const kind of ['rss', 'atom']) {
        const reply = await get(daemon, `${repo}/feed/${kind}?api_key=${admin.key}`, {});
        assert.equal(reply.headers['content-type'], `application/${kind}+xml; charset=utf-8`);
        assert.ok(!reply.text.includes(admin.key));
        const { title, entries } = await readFeed(reply);
        const link = (label: Label) => `${daemon.url}/${repo}/changeset/${ids[label]}`;
        assert.deepEqual([title, entries.length, entries[0].link], [`Acme ${repo} feed`, 11, link('last')]);
        const entry = (label: Label) => entries.find((each) => each.link === link(label));
        const edit = entry('edit');
        assert.deepEqual([edit.title, Date.parse(edit.date)], ['Print two Fixes #12.', dateOf('edit')]);
        assert.match(edit.author, /Second Tëster/);
        assert.match(edit.html, /tag: v1\.0.*changed src\/main\.py \(3 lines added, 1 lines removed\)/s);
        assert.doesNotMatch(edit.html, /diff --git/);
        assert.match(edit.html, type === 'git' ? />commit: </ : />changeset: </);
        assert.match(entry('rename').html, /renamed docs\/manual\.txt \(1 lines added/);
        assert.match(entry('encodings').html, /added café\.txt \(1 .*\nadded docs\/über uns\.txt \(1 /);
        const cached = { ...bearer(admin), 'if-none-match': reply.headers.etag };
        assert.equal((await get(daemon, `${repo}/feed/${kind}`, cached)).status, 304);
      }
    });
  });
}
