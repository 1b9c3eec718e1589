import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { readHgrc } from '../../../../daemon/backends/hg/hgrc.ts';
import { readPhases, setPublishing } from '../../../../daemon/backends/hg/publishing.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { seededRuns } from '../../../support/fuzz.ts';
import { hg } from '../../../support/run.ts';

const repo = tempFolder();
await hg(repo, 'init');
const path = join(repo, '.hg/hgrc');
writeFileSync(join(repo, '.hg/more'), '[phases]\npublish = included\n');

const line = fc.constantFrom(
  '[phases]',
  '[web] remark',
  '',
  '  ',
  '# publish = no',
  '; remark',
  '%include more',
  '%include absent',
  'publish = no',
  'publish=YES  ',
  'publish =',
  'description = a = b',
  'other = 1\n  goes on\n# c\n\tand on',
  '%unset publish',
);
const file = fc
  .tuple(fc.constantFrom('', '\uFEFF'), fc.array(line, { maxLength: 12 }), fc.constantFrom('\n', '\r\n'))
  .map(([mark, lines, end]) => mark + ['[phases]', ...lines].join('\n').replaceAll('\n', end));

test('an hgrc is read as Mercurial reads it', async () => {
  // One run of hg reads them all.
  const files = fc.sample(file, seededRuns(200)).map((text, index) => {
    writeFileSync(`${path}${index}`, text);
    return `${path}${index}`;
  });
  const extension = join(tempFolder(), 'read.py');
  writeFileSync(
    extension,
    `import json
from mercurial import config, registrar
cmdtable = {}
@registrar.command(cmdtable)(b'read', norepo=True)
def read(ui, *paths):
    for path in paths:
        found = config.config()
        found.read(path)
        values = {(b'%s.%s' % (s, k)).decode(): v.decode() for s in found.sections() for k, v in found.items(s)}
        ui.write(json.dumps(values).encode() + b'\\n')
`,
  );
  const theirs = (await hg(repo, 'read', `--config=extensions.read=${extension}`, ...files)).split('\n');
  for (const [index, each] of files.entries())
    assert.deepEqual(
      Object.fromEntries(await readHgrc(each)),
      JSON.parse(theirs[index]),
      readFileSync(each, 'utf8'),
    );
});

test('our choice wins, however often it changes, and every other setting stays', () =>
  fc.assert(
    fc.asyncProperty(file, file, fc.array(fc.boolean(), { maxLength: 3 }), async (before, after, choices) => {
      writeFileSync(path, before);
      await setPublishing('', repo, false);
      writeFileSync(path, `${after.replace('\uFEFF', '')}\n`, { flag: 'a' });
      const others = await readHgrc(path);
      for (const publishing of choices) {
        await setPublishing('', repo, publishing);
        assert.deepEqual(await readPhases('', repo), { publishing, hasEvolution: true });
      }
      const now = await readHgrc(path);
      for (const config of [now, others]) config.delete('phases.publish');
      assert.deepEqual(now, others);
    }),
    seededRuns(30),
  ));

test('a key below our lines keeps its section, whatever comment stands between', async () => {
  for (const comment of ['# see [web]', '#'.repeat(80)]) {
    writeFileSync(path, '');
    await setPublishing('', repo, false);
    writeFileSync(path, `${comment}\nother = 1\n`, { flag: 'a' });
    await setPublishing('', repo, true);
    assert.equal(await hg(repo, 'config', 'faliro.other'), '1');
  }
});
