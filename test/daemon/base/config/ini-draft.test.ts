import assert from 'node:assert/strict';
import { lstatSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { IniDraft, literal } from '../../../../daemon/base/config/ini-draft.ts';
import { tempFolder } from '../../../support/fixtures.ts';

const folder = tempFolder();
const path = join(folder, 'my.ini');

test('a change keeps comments, encoding, line ends, mode and a link', async () => {
  const text = (title: string, more = '') =>
    iconv.encode(
      `[DEFAULT]\r\n# Größe\r\ntitle = ${title}\r\n[app:main]\r\nuse = x\r\n${more}\r\n# Logs\r\n[loggers]\r\n`,
      'utf16le',
      { addBOM: true },
    );
  writeFileSync(path, text('two\r\n  lines'), { mode: 0o600 });
  const link = join(folder, 'link.ini');
  symlinkSync(path, link);
  const draft = new IniDraft(link);
  draft.set('title', '仓');
  draft.set('realm', 'Ours');
  await draft.save();
  assert.deepEqual(readFileSync(path), text('仓', 'realm = Ours\r\n'));
  assert.deepEqual([statSync(path).mode & 0o777, lstatSync(link).isSymbolicLink()], [0o600, true]);
});

test('whatever is set reads back, and changes no other key', () => {
  const key = fc.constantFrom('one', 'two', 'three');
  const value = fc.array(fc.stringMatching(/^[a-z%(][a-z %#;=:()[\]]{0,8}[a-z%)]$/), {
    minLength: 1,
    maxLength: 3,
  });
  const section = fc.constantFrom('app:main', 'server:main', 'other');
  const property = fc.property(fc.array(fc.tuple(section, key, value)), (changes) => {
    const draft = new IniDraft(join(folder, 'new.ini'));
    const model = new Map<string, string>();
    for (const [where, name, lines] of changes) {
      draft.set(name, literal(lines.join('\n')), where);
      model.set(`${where} ${name}`, lines.join('\n'));
    }
    const { ini } = draft.check();
    for (const [place, wanted] of model) {
      const [where, name] = place.split(' ');
      assert.equal(ini.get([where], name)?.value, wanted);
    }
  });
  fc.assert(property, { seed: 8, numRuns: 100 });
});
