import assert from 'node:assert/strict';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { hg } from '../../../support/run.ts';
import { assertSound, commit, send, withCloneBundle } from './support.ts';

const daemon = await startDaemon();

test('a clone starts from a bundle elsewhere, and pulls the rest', async () => {
  const elsewhere = await daemon.createRepo('bundles', 'hg');
  const { anonymousUrl, local, bundle } = await withCloneBundle(daemon, [
    `${daemon.url}/bundles/raw/tip/start.hg`,
  ]);
  const holder = tempFolder();
  await commit(holder, { 'start.hg': readFileSync(bundle) });
  await hg(holder, 'push', elsewhere);
  assert.match(
    await hg(tempFolder(), 'clone', anonymousUrl, '.'),
    /finished applying clone bundle[^]*added 1 changesets/,
  );
  await assertSound(anonymousUrl, local);
});

test('an inline bundle goes to anyone who may read, and is not offered to clients that cannot take it', async () => {
  const { name, url, anonymousUrl, path, local } = await withCloneBundle(daemon, [
    'peer-bundle-cache://start.hg',
  ]);
  assert.match((await send(anonymousUrl, 'cmd=capabilities')).text, /clonebundles_manifest/);
  assert.match((await send(anonymousUrl, 'cmd=clonebundles_manifest')).text, /^peer-bundle-cache:/);
  assert.equal((await send(anonymousUrl, 'cmd=clonebundles')).text.trim(), '');
  const inline = (from: string, file: string) =>
    send(from, `cmd=get_cached_bundle_inline&path=${file}`, undefined, {
      'x-hgproto-1': '0.1 0.2 comp=none',
    });
  assert.match((await inline(anonymousUrl, 'start.hg')).text, /^.none.{1,3}HG20/s);
  await assertSound(anonymousUrl, local);

  symlinkSync('../hgrc', join(path, '.hg/bundle-cache/link'));
  for (const file of ['absent', '../hgrc', '../absent', join(path, '.hg/hgrc'), 'link', '', '%00'])
    assert.deepEqual(await inline(url, file), {
      status: 404,
      text: 'this repository has no such clone bundle\n',
    });
  await daemon.rpc('repo.update', { repo: name, private: true });
  assert.equal((await inline(anonymousUrl, 'start.hg')).status, 401);
});
