import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import iconv from 'iconv-lite';
import { loadSettings } from '../../../../daemon/base/config/load-settings.ts';
import { parseBytes, parseDuration } from '../../../../schemas/units.ts';
import { tempFolder } from '../../../support/fixtures.ts';

const folder = tempFolder();
const configFile = join(folder, 'my.ini');

function load(content, { flags = {}, env = {} } = {}) {
  writeFileSync(configFile, content);
  return loadSettings({ configFile, flags, env });
}

test('a flag beats a variable, which beats the file, and paths start at the file', () => {
  const text =
    '[server:main]\nport = 1\nhost = a\nthreads = 5\n[app:main]\ntitle = File\nrealm =\ndata_dir = here';
  const settings = load(text, { flags: { port: '3' }, env: { FALIRO_PORT: '2', FALIRO_HOST: 'b' } });
  const { port, host, title, realm, repos_dir, fixed } = settings;
  assert.deepEqual(
    [port, host, title, realm, repos_dir],
    [3, 'b', 'File', 'Faliro', join(folder, 'here/repos')],
  );
  assert.deepEqual(new Set(fixed), new Set(['port', 'host', 'title', 'data_dir']));
});

test('a file means the same however an editor saved it', () => {
  const text = '[faliro]\r\ntitle = Größe 仓\r\n';
  for (const encoding of ['utf8', 'utf16le', 'utf16be', 'utf32le', 'utf32be'])
    for (const addBOM of [true, false])
      assert.equal(load(iconv.encode(text, encoding, { addBOM })).title, 'Größe 仓');
  assert.equal(load(Buffer.from('# Größe\nport = 1', 'latin1')).port, 1);
});

test('stray spaces and a declared code page are understood', () => {
  const { port, title } = load('[server:main]\nthreads = 1\n  port = 2 \n [app:main]\n\ttitle\t=\u00a0x\n');
  assert.deepEqual([port, title], [2, 'x']);
  assert.equal(load(iconv.encode('# coding: cp1251\ntitle = Код', 'cp1251')).title, 'Код');
});

test("Kallithea's prefix filter and session timeout are read", () => {
  const filter = '[filter:proxy-prefix]\nprefix = /code/\n[app:main]\n';
  const { url_prefix, session_days } = load(`${filter}filter-with = proxy-prefix\nsession.timeout = 172800`);
  assert.deepEqual([url_prefix, session_days, load(filter).url_prefix], ['/code', 2, '']);
});

test("slips get a warning with their line, and Kallithea's own keys get none", () => {
  const warningsFor = (content) => {
    const found: string[] = [];
    writeFileSync(configFile, content);
    loadSettings({
      configFile,
      flags: {},
      env: {},
      warn: (problem) => found.push(problem.replace(`${configFile}, `, '')),
    });
    return found;
  };
  assert.deepEqual(
    warningsFor(readFileSync(new URL('../../../fixtures/kallithea-sample/kallithea.ini', import.meta.url))),
    [],
  );
  assert.deepEqual(warningsFor('hosts = a\nhost = %(hosts)s\ncolour = red\ngit_rev_filter = --all'), []);
  assert.deepEqual(warningsFor('prot = 1\nrepos-dir = a\n[App:Main]'), [
    'line 1: prot is no setting; did you mean port?',
    'line 2: repos-dir is no setting; did you mean repos_dir?',
    'line 3: the section [App:Main] is not read; did you mean [app:main]?',
  ]);
  assert.deepEqual(
    warningsFor('smtp_server = mail ; ours\nsmtp_password = "x"\ntitle = Team #1\nissue_sub = PR #\\2'),
    [
      'line 1: what looks like a comment is part of smtp_server; put comments on lines of their own',
      'line 2: the quotes are part of smtp_password; values need none',
    ],
  );
  assert.match(warningsFor('git_rev_filter = --no-merges')[0], /^line 1: git_rev_filter has no effect/);
  assert.match(
    warningsFor(Buffer.from('title = Größe', 'latin1'))[0],
    /^line 1: title was read as Windows-1252/,
  );
  assert.equal(load(Buffer.from('title = Größe', 'latin1')).title, 'Größe');
});

test('a mistake is refused with its place', () => {
  for (const [content, message] of [
    ['\nport = 80 # web', /my\.ini, line 2: port must be a whole number from 0 to 65535, not "80 # web"/],
    ['port = "80"', /line 1: port must be .*; a value takes neither quotes nor a comment/],
    ['host = 127.0.0.1  # checked', /line 1: host takes neither quotes nor a comment/],
    ['port = 1\nPORT = 2', /line 2: port is already set on line 1/],
    ['title = x\n  other = 2', /line 1: the next line is indented/],
    ['title = 100%', /line 1: write "%%"/],
    [
      'base = /srv # checked\ndata_dir = %(base)s/data',
      /line 2: data_dir takes neither quotes nor a comment/,
    ],
    ['repos_dir = "/srv/repos"', /line 1: repos_dir takes neither quotes/],
    ['session.timeout = long', /line 1: session.timeout must be a number of seconds/],
    ['just words', /line 1: expected "key = value"/],
    [Buffer.from('repos_dir = Größe', 'latin1'), /line 1: .* save the file as UTF-8/],
  ] as const)
    assert.throws(() => load(content), message);
  assert.throws(
    () => load('', { env: { FALIRO_IDLE_TIMEOUT: '0' } }),
    /FALIRO_IDLE_TIMEOUT: idle_timeout must be a time/,
  );
  assert.throws(
    () => loadSettings({ configFile: join(folder, 'none.ini'), flags: {}, env: {} }),
    /no such file/,
  );
});

test('sizes and times are read with their units, or not at all', () => {
  assert.deepEqual(['1024', '1k', '1.5 MiB', '2GB'].map(parseBytes), [1024, 1024, 1.5 * 2 ** 20, 2 ** 31]);
  assert.deepEqual(
    ['90', '0.5s', '1d12h', '1h 30m'].map(parseDuration),
    [90_000, 500, 129_600_000, 5_400_000],
  );
  for (const text of ['', '-1', '1,5', '1e3', '5 weeks', '1m1h'])
    assert.deepEqual([parseBytes(text), parseDuration(text)], [undefined, undefined], text);
});
