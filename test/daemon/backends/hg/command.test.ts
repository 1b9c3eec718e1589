import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { isWrite, parseForm, readCommand } from '../../../../daemon/backends/hg/protocol/command.ts';
import { PushForecast } from '../../../../daemon/backends/hg/protocol/push-forecast.ts';
import { ByteReader } from '../../../../daemon/base/system/byte-reader.ts';
import { run } from '../../../support/run.ts';

function request(query: string, headers: Record<string, string> = {}, body = '') {
  return {
    method: 'POST',
    path: '/repo',
    query,
    headers: new Map(Object.entries({ accept: 'application/mercurial-0.1', ...headers })),
    peerAddress: '127.0.0.1',
    body: new ByteReader([Buffer.from(body, 'latin1')]),
    signal: new AbortController().signal,
  };
}

const read = async (...parts: Parameters<typeof request>) => (await readCommand(request(...parts), 1000))!;
const quote = (text: string) => Buffer.from(text, 'latin1').toString('hex').replaceAll(/../g, '%$&');

test("forms are read as Mercurial's Python reads them", async () => {
  const pieces = fc.constantFrom(...'ab=&&%%+; 4fFg\xe4'.split(''), '%3D', '%26', '%e4');
  const forms = fc.sample(fc.string({ unit: pieces, maxLength: 20, size: 'max' }), { seed: 7, numRuns: 500 });
  const script = `
import json, sys, urllib.parse
parse = lambda form: urllib.parse.parse_qs(form, keep_blank_values=True, encoding='latin-1')
json.dump([[[name, values[0]] for name, values in parse(form).items()] for form in json.load(sys.stdin)], sys.stdout)`;
  const { stdout } = await run('python3', ['-c', script], { input: JSON.stringify(forms) });
  assert.deepEqual(
    forms.map((form) => [...parseForm(form)]),
    JSON.parse(stdout),
  );
});

test('any bytes survive the query, headers split anywhere, and the body', () =>
  fc.assert(
    fc.asyncProperty(fc.uint8Array({ maxLength: 100 }), fc.nat(300), async (bytes, split) => {
      const value = Buffer.from(bytes).toString('latin1');
      const form = `key=${quote(value)}`;
      const posted = request('cmd=lookup', { 'x-hgargs-post': String(form.length) }, `${form}payload`);
      const commands = [
        await read(`cmd=lookup&${form}`),
        await read('cmd=lookup&key=x', { 'x-hgarg-1': form.slice(0, split), 'x-hgarg-2': form.slice(split) }),
        await readCommand(posted, 1000),
      ];
      for (const command of commands) assert.deepEqual([...command!.args], [['key', value]]);
      assert.equal(String(await posted.body.take(100)), 'payload');
    }),
    { seed: 7 },
  ));

test('a batch is a write if any command in it is not a known read', () => {
  const reads = ['heads ', 'known nodes=', 'lookup key=a:spushkey b'];
  const others = ['pushkey key=a', 'unbundle heads=', 'batch cmds=heads ', 'Heads ', 'novel ', ' heads'];
  return fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(...reads, ...others), { minLength: 1, maxLength: 4 }),
      async (entries) => {
        const command = await read('cmd=batch&cmds=heads+', {
          'x-hgarg-1': `cmds=${quote(entries.join(';'))}`,
        });
        assert.equal(
          isWrite(command),
          entries.some((entry) => others.includes(entry)),
        );
      },
    ),
    { seed: 7 },
  );
});

test('an argument cannot rename the command, and unknown commands write', async () => {
  const command = await read('cmd=heads&cmd=pushkey', { 'x-hgarg-1': 'cmd=pushkey' });
  assert.deepEqual([command.name, command.args.size, isWrite(command)], ['heads', 0, false]);
  assert.ok(isWrite(await read('cmd=novel')));
});

test('malformed requests are refused, and those of other clients are left alone', async () => {
  await assert.rejects(read('cmd=batch'), /needs the argument "cmds"/);
  await assert.rejects(read('cmd=batch&cmds=heads'), /lacks its space/);
  await assert.rejects(read('cmd=known', { 'x-hgargs-post': '-1' }), /not a length/);
  await assert.rejects(read('cmd=known', { 'x-hgargs-post': '9' }, 'nodes='), /cut short/);
  await assert.rejects(read('cmd=known', { 'x-hgargs-post': '1001' }), /hg_max_arguments_size/);
  assert.equal(await read('cmd=heads', { accept: 'text/html' }), undefined);
  assert.equal(await read('service=git-upload-pack'), undefined);
});

test('readers that share an address are never taken for a push, however they interleave', async () => {
  const discovery = ['capabilities', 'batch&cmds=heads+;known+nodes='];
  const [phases, bookmarks] = ['listkeys&namespace=phases', 'listkeys&namespace=bookmarks'];
  const readers = [
    [...discovery, 'getbundle&phases=1'], // pull
    [...discovery, 'known&nodes=', 'getbundle&cg=1', phases], // incoming
    discovery, // outgoing
    ['capabilities', 'lookup&key=tip', 'listkeys&namespace=namespaces', bookmarks], // identify
  ];
  async function challenges(queries: string[]) {
    const forecast = new PushForecast();
    const found = [];
    for (const query of queries) found.push(forecast.announcesPush(request(''), await read(`cmd=${query}`)));
    return found.filter(Boolean).length;
  }
  assert.equal(await challenges([...readers.flat(), ...discovery, 'known&nodes=', phases, bookmarks]), 1);
  assert.equal(await challenges(['capabilities', bookmarks, ...discovery, phases]), 0);
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(...readers), { minLength: 2 }),
      fc.infiniteStream(fc.nat()),
      async (chosen, turns) => {
        const mixed = [];
        for (
          let left = chosen.map((reader) => [...reader]);
          left.length > 0;
          left = left.filter((rest) => rest.length)
        ) {
          mixed.push(left[turns.next().value % left.length].shift()!);
        }
        assert.equal(await challenges(mixed), 0);
      },
    ),
    { seed: 7, numRuns: 300 },
  );
});
