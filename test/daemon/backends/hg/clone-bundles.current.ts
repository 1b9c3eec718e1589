import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { listFiles, tempFolder, until } from '../../../support/fixtures.ts';
import { hg } from '../../../support/run.ts';
import { SSH_ON, sshClient } from '../../features/changing/ssh/support.ts';
import { history, localRepo, serverRepo, withCloneBundle } from './support.ts';

const daemon = await startDaemon(SSH_ON);
const APPLIED = /applying clone bundle from peer-bundle-cache:[^]*finished applying clone bundle/;

test('hg clones from an inline bundle, over HTTP without a password and over SSH', async () => {
  const { name, anonymousUrl, local } = await withCloneBundle(daemon, ['peer-bundle-cache://start.hg']);
  const ssh = await sshClient(daemon);
  for (const [client, url] of [
    [hg, anonymousUrl],
    [ssh.hg, ssh.url(name)],
  ] as const) {
    const copy = tempFolder();
    assert.match(await client(copy, 'clone', url, '.'), APPLIED);
    assert.equal(await history(copy), await history(local));
  }
});

test('Mercurial makes bundles by itself after a push', async () => {
  const settings =
    'auto-generate.on-change = yes\nauto-generate.formats = zstd-v2\nauto-generate.serve-inline = yes';
  const { url, anonymousUrl, path } = await serverRepo(
    daemon,
    `[extensions]\nclonebundles =\n[clone-bundles]\n${settings}`,
  );
  await hg(await localRepo(), 'push', url);
  await until(
    () =>
      readdirSync(join(path, '.hg')).includes('clonebundles.manifest') &&
      listFiles(path).some((name) => /bundle-cache\/./.test(name)),
    'the bundle',
  );
  await until(
    async () => APPLIED.test(await hg(tempFolder(), 'clone', anonymousUrl, '.')),
    'a clone from it',
  );
});
