import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { IniFile } from '../../../../daemon/base/config/ini.ts';
import { run } from '../../../support/run.ts';

const SECTIONS = ['app:main', 'server:main'];
const KEYS = ['a', 'b', 'long.key', 'two words'];

/** For each text, null if it is refused, or else each key's value: null if absent, false if it is refused. */
const PYTHON = `
import configparser, io, json, sys
sections, keys, texts = json.load(sys.stdin)

def value(parser, section, key):
    try:
        return parser.get(section if parser.has_section(section) else 'DEFAULT', key, fallback=None)
    except configparser.Error:
        return False

def read(text):
    parser = configparser.ConfigParser()
    try:
        parser.read_file(io.StringIO(text, newline=None))
    except (configparser.Error, AttributeError):
        return None
    return [value(parser, section, key) for section in sections for key in keys]

json.dump([read(text) for text in texts], sys.stdout)
`;

function unlessRefused(read, otherwise) {
  try {
    return read();
  } catch (error) {
    assert.match(error.message, /^\/etc\/x\.ini, line \d+: /);
    return otherwise;
  }
}

function ours(text) {
  const ini = unlessRefused(() => new IniFile(text, '/etc/x.ini'), null);
  return (
    ini &&
    SECTIONS.flatMap((section) =>
      KEYS.map((key) => unlessRefused(() => ini.get([section], key)?.value ?? null, false)),
    )
  );
}

const oneOf = (...values) => fc.constantFrom(...values);
const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(''));
const space = oneOf('', '', '', '', ' ', '  ', '\t');
const piece = oneOf(
  'x',
  'é',
  ' ',
  '#',
  ' ;',
  '=',
  ':',
  '"',
  '\\',
  '[y]',
  '$&',
  '%%',
  '%(a)s',
  '%(B)s',
  '%(long.key)s',
  '%',
  '%(a)',
);
const value = fc.array(piece, { maxLength: 3 }).map((pieces) => pieces.join(''));
const filler = fc.oneof(space, joined(space, oneOf('#', ';'), value), joined(oneOf('    '), value));
const ending = oneOf('\n', '\n', '\r\n');
const entry = (key) =>
  joined(
    space,
    oneOf(key, key.toUpperCase()),
    space,
    oneOf('=', ':'),
    space,
    value,
    ending,
    fc.array(joined(filler, ending), { maxLength: 2 }).map((lines) => lines.join('')),
  );
const section = (name) =>
  fc
    .shuffledSubarray([...KEYS, 'a'], { maxLength: 3 })
    .chain((keys) => joined(oneOf(`[${name}]\n`, `[${name}] # note\n`), ...keys.map(entry)));
const file = fc.shuffledSubarray(['DEFAULT', ...SECTIONS]).chain((names) => joined(...names.map(section)));

test("files are read, or refused, as Python's ConfigParser does", async () => {
  const texts = fc.sample(file, { seed: 11, numRuns: 3000 });
  const { stdout } = await run('python3', ['-c', PYTHON], { input: JSON.stringify([SECTIONS, KEYS, texts]) });
  const verdicts = JSON.parse(stdout);
  for (const [index, text] of texts.entries())
    assert.deepEqual(ours(text), verdicts[index], JSON.stringify(text));
  assert.ok(verdicts.filter((values) => values?.some((text) => text && text.includes('\n'))).length > 100);
  assert.ok(verdicts.includes(null));
});

test("PasteDeploy's additions work, and logging formats do no harm", () => {
  const text = `[DEFAULT]\nto = ops\nlevel = 1\n[app:main]\ndir = %(here)s/data\nget from = to\nset level = 2\n[formatter]\nformat = %(asctime)s`;
  const ini = new IniFile(text, '/etc/x.ini');
  assert.deepEqual(
    ['dir', 'from', 'level'].map((key) => ini.get(['app:main'], key).value),
    ['/etc/data', 'ops', '2'],
  );
});

test('references that multiply are stopped', () => {
  const lines = Array.from({ length: 9 }, (_, n) => `k${n} = ${`%(k${n + 1})s`.repeat(20)}`);
  const ini = new IniFile([...lines, `k9 = ${'x'.repeat(999)}`].join('\n'), '/etc/x.ini');
  assert.throws(() => ini.get([], 'k0'), /too long/);
  assert.throws(
    () => new IniFile([...lines, 'k9 ='].join('\n'), '/etc/x.ini').get([], 'k0'),
    /too many references/,
  );
});
