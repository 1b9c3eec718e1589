// Sound input with a few edits. A parser must take it or refuse it in words, and the cases must have both.
// Whole packs are in ../daemon/git/pack/damaged-packs.test.ts, where git is the judge.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { webAddressOf } from '../../daemon/features/reading/browse/subrepos.ts';
import { IniFile } from '../../daemon/base/config/ini.ts';
import { pushRequest } from '../../daemon/backends/git/protocol/pipe-requests.ts';
import { FLUSH, pktLine, readSection } from '../../daemon/backends/git/protocol/pkt-line.ts';
import { CommandList } from '../../daemon/backends/git/receive/commands.ts';
import { readArguments } from '../../daemon/backends/hg/protocol/pipe-requests.ts';
import { splitUrl } from '../../daemon/base/outbound/urls.ts';
import { ByteReader } from '../../daemon/base/system/byte-reader.ts';
import { AppError } from '../../schemas/errors.ts';
import { leavesOf, parseQuery } from '../../schemas/search-syntax.ts';
import { MiB } from '../../schemas/units.ts';
import { spoolBundle } from '../../workers/bundle/spool.ts';
import { BundleCounter } from '../../workers/bundle/counter.ts';
import { TextCache } from '../../workers/bundle/text-cache.ts';
import { applyDelta, DeltaCursor } from '../../workers/pack/delta.ts';
import { viewOf } from '../../workers/pack/memory.ts';
import { bundleOfOneFile } from '../daemon/model/access/wire.ts';
import { copy, delta, insert } from '../daemon/backends/git/pack/pack-writer.ts';
import { tempFolder } from '../support/fixtures.ts';
import { mutatedBytes, mutatedText, seededRuns } from '../support/fuzz.ts';
import { format2, onePart } from '../workers/bundle/samples.ts';

const limits = {
  max_request_body_size: MiB,
  max_push_expanded_size: MiB,
  max_push_objects: 100,
  max_push_refs: 100,
};

/** `parse` also asserts what must hold of input that is taken. */
async function fuzz<Input>(inputs: fc.Arbitrary<Input>, runs: number, parse: (input: Input) => unknown) {
  const verdicts = new Set<string>();
  const property = fc.asyncProperty(inputs, async (input) => {
    try {
      await parse(input);
      verdicts.add('taken');
    } catch (error) {
      if (!(error instanceof AppError) || error.code === 'internal') throw error;
      verdicts.add('refused');
    }
  });
  await fc.assert(property, seededRuns(runs));
  assert.equal(verdicts.size, 2);
}

const chunkSizes = fc.integer({ min: 1, max: 200 });
const inChunks = (bytes: Buffer, size: number) =>
  new ByteReader(
    Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
      bytes.subarray(at * size, (at + 1) * size),
    ),
  );
const section = (lines: string[]) => Buffer.concat([...lines.map(pktLine), FLUSH]);

test('pkt-lines come back as they were written, however they are cut', () => {
  const lines = fc.array(fc.uint8Array().map((bytes) => Buffer.from(bytes).toString('latin1')));
  const property = fc.asyncProperty(lines, chunkSizes, async (written, size) => {
    const input = inChunks(
      Buffer.concat([section(written.map((line) => `${line}\n`)), Buffer.from('PACK')]),
      size,
    );
    const read: string[] = [];
    for await (const line of readSection(input)) read.push(line);
    assert.deepEqual([read, String(await buffer(input))], [written, 'PACK']);
  });
  return fc.assert(property, seededRuns(100));
});

const deletion = (ref: string) => `${'a'.repeat(40)} ${'0'.repeat(40)} refs/heads/${ref}`;
const commandList = (refs: string[], options: string[]) =>
  Buffer.concat([section([`${deletion('main')}\0 push-options`, ...refs.map(deletion)]), section(options)]);

async function readCommands(input: ByteReader) {
  const list = new CommandList();
  await list.read(input, 'sha1', limits);
  return list;
}

test("a push's commands, over HTTP and from a pipe", () => {
  const lists = fc.constantFrom(commandList([], []), commandList(['a', 'b/c'], ['ci.skip', 'x=y']));
  return fuzz(fc.tuple(mutatedBytes(lists), chunkSizes, fc.boolean()), 300, async ([bytes, size, isPipe]) => {
    const input = inChunks(bytes, size);
    const { commands } = await readCommands(isPipe ? new ByteReader(pushRequest(input, 'sha1')) : input);
    for (const { before, after, ref } of commands) {
      assert.match(before + after, /^[\da-f]{80}$/);
      assert.ok(bytes.includes(`${before} ${after} ${ref}`, 0, 'latin1'));
    }
  });
});

test('long names and many options are refused before they fill the memory', async () => {
  const read = (refs: string[], options: string[]) =>
    readCommands(new ByteReader([commandList(refs, options)]));
  await assert.rejects(read(Array(20).fill('x'.repeat(60_000)), []), /server setting max_push_refs/);
  assert.equal((await read([], Array(1000).fill('x'))).options.length, 1000);
  await assert.rejects(read([], Array(1001).fill('x')), /at most 1000 options/);
});

test('a delta makes what it declares, from its base and its own bytes, and writes nowhere else', () => {
  const base = Buffer.alloc(300, 'b');
  const steps = fc.array(fc.tuple(fc.boolean(), fc.nat(200), fc.integer({ min: 1, max: 100 })), {
    minLength: 1,
  });
  const deltas = steps.map((all) =>
    delta(
      base.length,
      all.reduce((size, [, , length]) => size + length, 0),
      all.map(([isCopy, from, length]) => (isCopy ? copy(from, length) : insert('i'.repeat(length)))),
    ),
  );
  const [fence, room] = [Buffer.alloc(200, 0xee), 2000];
  return fuzz(mutatedBytes(deltas), 1000, (data) => {
    const bytes = Buffer.concat([base, fence, data, fence, Buffer.alloc(room, 0xee)]);
    const [start, resultStart] = [base.length + fence.length, bytes.length - room];
    const before = Buffer.from(bytes);
    const cursor = new DeltaCursor(bytes, start, start + data.length, 12);
    cursor.expectBase(base.length);
    if (cursor.resultSize > room) return;
    const resultEnd = resultStart + cursor.resultSize;
    try {
      applyDelta(cursor, viewOf(cursor.bytes), 0, resultStart);
    } finally {
      assert.ok(bytes.subarray(0, resultStart).equals(before.subarray(0, resultStart)));
      assert.ok(bytes.subarray(resultEnd).equals(before.subarray(resultEnd)));
    }
    assert.ok(
      bytes.subarray(resultStart, resultEnd).every((byte) => byte === base[0] || data.includes(byte)),
    );
  });
});

test('a bundle, damaged before or after it is compressed', () => {
  const changegroup = bundleOfOneFile('dir/file', 'some text\n').bundle.subarray('HG10UN'.length);
  const parts = onePart('CHANGEGROUP', changegroup);
  const compressed = (content: Buffer) => format2('Compression=GZ', deflateSync(content));
  const bundles = fc.oneof(
    mutatedBytes(fc.constantFrom(changegroup, format2('', parts), compressed(parts))),
    mutatedBytes(fc.constant(parts)).map(compressed),
  );
  const folder = tempFolder();
  let count = 0;
  return fuzz(fc.tuple(bundles, chunkSizes), 200, async ([bundle, size]) => {
    const options = { spoolPath: join(folder, String(++count)), limits, minFreeDisk: 0 };
    const counter = new BundleCounter(limits, new TextCache({ free: MiB }));
    const { revisions } = await spoolBundle(
      inChunks(bundle, size),
      options,
      counter,
      new AbortController().signal,
    );
    assert.ok(revisions <= 3);
  });
});

test("the arguments of Mercurial's commands on a pipe", () => {
  const requests = fc.constant(Buffer.from('* 2\na 3\nonebb 5\nthreecmds 12\nheads ;known'));
  return fuzz(fc.tuple(mutatedBytes(requests), chunkSizes), 300, async ([bytes, size]) => {
    const args = await readArguments(inChunks(bytes, size), 'cmds *', 30);
    assert.ok(args.has('cmds') && [...args.values()].join('').length <= 30);
  });
});

test('an ini file', () => {
  const file = '[DEFAULT]\na = 1 %%\n[main]\nb = %(a)s/%(here)s\n  more\n# note\nset c: %(b)s\nget d = a\n';
  const pieces = fc.constantFrom(...'[]=:%#\n\r\t \0é'.split(''), '%(b)s', '%(c)s', 'get ', '__proto__');
  return fuzz(mutatedText(fc.constant(file), pieces), 500, (text) => {
    const ini = new IniFile(text, '/etc/x.ini');
    for (const key of ini.keys(['main'])) {
      const line = ini.get(['main'], key)?.line ?? 1;
      assert.ok(line >= 1 && line <= text.split(/\r\n|\r|\n/).length);
    }
  });
});

test('a search query', () => {
  const queries = fc.constantFrom(
    'main() AND NOT (path:src/*.ts OR "two \\"words\\"")',
    'author:(ann OR bob) date:[2024-01 TO 2024-06-30] date:1700000000',
  );
  const pieces = fc.constantFrom(...'()[]"\\:*- \n09😀'.split(''), ' OR ', 'NOT ', 'date:', ' TO ');
  return fuzz(mutatedText(queries, pieces), 1000, (text) => {
    for (const leaf of leavesOf(parseQuery(text)))
      assert.ok(leaf.kind === 'term' ? leaf.text !== '' : leaf.from < leaf.until, JSON.stringify(leaf));
  });
});

test('the URL of a remote or a subrepository keeps to its schemes, and parts with its credentials', () => {
  // These are only parsed.
  const urls = fc.constantFrom(
    'http://me:secret@host.invalid:81/a/b.git',
    'git://[::1]/a',
    'git@host.invalid:a',
  );
  const pieces = fc.constantFrom(...':/@?#%[]\\. \t\n\0é'.split(''), '%2f', '%zz', 'file:', '..');
  return fuzz(mutatedText(urls, pieces), 1000, (text) => {
    assert.match(webAddressOf(text) ?? 'http://none/', /^https?:\/\/[^/@]+\//);
    const { url } = splitUrl(text, ['http', 'git']);
    assert.match(url.href, /^(http|git):\/\/[^/@?]+([/?]|$)/);
    assert.deepEqual(splitUrl(url.href, ['http', 'git']).credentials, undefined);
  });
});
