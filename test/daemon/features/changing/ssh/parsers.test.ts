import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import fc from 'fast-check';
import { untilChecksum } from '../../../../../daemon/backends/git/protocol/pipe-requests.ts';
import { readArguments, readUpload } from '../../../../../daemon/backends/hg/protocol/pipe-requests.ts';
import { parseKeyLine } from '../../../../../daemon/model/accounts/public-key.ts';
import { splitWords } from '../../../../../daemon/features/changing/ssh/words.ts';
import { ByteReader } from '../../../../../daemon/base/system/byte-reader.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { makeKey } from '../../../../support/ssh.ts';

const seeded = { seed: 7, numRuns: 100 };
const chunkSize = fc.integer({ min: 1, max: 40 });

function inChunks(bytes: Buffer, size: number) {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );
}

test('a bad key line is refused with its cause', async () => {
  const folder = tempFolder();
  const { publicKey } = await makeKey(folder, 'good');
  const data = publicKey.split(' ')[1]!;
  const cases: [string, RegExp][] = [
    ['', /starts with its type/],
    [`no-pty ${publicKey}`, /no options before it/],
    [publicKey + publicKey, /one key, on one line/],
    ['---- BEGIN SSH2 PUBLIC KEY ----\nAAAA', /ssh-keygen -i/],
    ['PuTTY-User-Key-File-3: ssh-ed25519', /private key/],
    [`ssh-dss ${data}`, /ssh-dss are not supported/],
    [`sk-ssh-ed25519-cert-v01@openssh.com ${data}`, /not supported/],
    [`ssh-rsa ${data}`, /damaged/],
    [(await makeKey(folder, 'weak', 'rsa', '-b1024')).publicKey, /has 1024 bits/],
  ];
  const blob = Buffer.from(data, 'base64');
  for (let length = 0; length < blob.length; length++)
    cases.push([`ssh-ed25519 ${blob.toString('base64', 0, length)}`, /damaged/]);
  for (const [line, message] of cases)
    assert.throws(() => parseKeyLine(line), { code: 'invalid_input', message });
  assert.equal(parseKeyLine(` ssh-ed25519\t${data} at  home\r\n`).comment, 'at home');
});

test('words come back as a client quoted them', () => {
  const quote = (word: string) => `'${word.replace(/['!]/g, "'\\$&'")}'`;
  fc.assert(
    fc.property(fc.array(fc.string()), (words) =>
      assert.deepEqual(splitWords(words.map(quote).join(' ')), words),
    ),
    seeded,
  );
  for (const line of ['a;b', 'a|b', '$a', '"$a"', '`a`', "'a", 'a\nb', 'a>b', '~a', 'a\\'])
    assert.equal(splitWords(line), undefined, line);
});

test('a pack ends at its checksum, however it is cut', () =>
  fc.assert(
    fc.asyncProperty(
      fc.uint8Array({ minLength: 12 }),
      chunkSize,
      fc.constantFrom('sha1', 'sha256'),
      async (body, size, format) => {
        const pack = Buffer.concat([body, createHash(format).update(body).digest()]);
        const input = new ByteReader([...inChunks(pack, size), Buffer.from('never read')]);
        assert.deepEqual(await buffer(untilChecksum(input, format)), pack);
      },
    ),
    seeded,
  ));

test('an upload of hg ends at its empty frame, however it is cut', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.uint8Array({ minLength: 1 })), chunkSize, async (frames, size) => {
      const framed = frames.flatMap((frame) => [Buffer.from(`${frame.length}\n`), frame]);
      const input = new ByteReader(inChunks(Buffer.concat([...framed, Buffer.from('0\nheads\n')]), size));
      assert.deepEqual(await buffer(readUpload(input)), Buffer.concat(frames));
      assert.equal((await buffer(input)).toString(), 'heads\n');
    }),
    seeded,
  ));

test('bad arguments and frames of hg are refused', async () => {
  const reader = (text: string) => new ByteReader([Buffer.from(text)]);
  const cases: [string, RegExp][] = [
    ['other 1\nx', /unexpected argument/],
    ['cmds -1\n', /name and length/],
    ['cmds 5\nabc', /cut short/],
    ['* 1\ncmds 1\nxcmds 1\ny', /repeated/],
    ['* 5000\n', /too many/],
    ['* 2\na 6\n123456b 6\n123456', /hg_max_arguments_size/],
    ['x'.repeat(2000), /too long/],
  ];
  for (const [text, message] of cases)
    await assert.rejects(readArguments(reader(text), 'cmds *', 10), message);
  await assert.rejects(buffer(readUpload(reader('3\nabc'))), /cut short/);
  await assert.rejects(buffer(readUpload(reader('-3\nabc'))), /lacks its length/);
});
