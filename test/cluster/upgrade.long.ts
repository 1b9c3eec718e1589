import assert from 'node:assert/strict';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { NEWEST_FORMAT } from '../../daemon/base/store/format.ts';
import { clientAt } from '../support/daemon.ts';
import { listFiles, tempFolder } from '../support/fixtures.ts';
import { startBalancer } from './servers.ts';
import { checkoutOf, keepCalling, startCluster } from './support.ts';

/** This build with one more store format. Returns its command. */
function nextVersion() {
  const [project, copy] = [fileURLToPath(new URL('../..', import.meta.url)), tempFolder()];
  for (const name of ['dist', 'package.json'])
    cpSync(join(project, name), join(copy, name), { recursive: true });
  symlinkSync(join(project, 'node_modules'), join(copy, 'node_modules'));
  for (const path of listFiles(join(copy, 'dist')).filter((each) => /\/format(-.*)?\.js$/.test(each))) {
    const file = join(copy, 'dist', path);
    writeFileSync(file, readFileSync(file, 'utf8').replace(/(const released = \[.*)\]/, '$1, () => {}]'));
  }
  return join(copy, 'dist/daemon/cli/faliro.js');
}

test('an upgrade to a new store format goes node by node, and drops no request', async () => {
  const [cluster, program] = [
    await startCluster(3, { settings: { trusted_proxies: '127.0.0.0/8' } }),
    nextVersion(),
  ];
  const site = clientAt((await startBalancer(cluster.nodes.map(({ host }) => host))).url);
  const [{ commit, push }, url] = [await checkoutOf('git'), await site.createRepo('site', 'git')];
  const stops = [keepCalling(() => commit().then(() => push(url))), keepCalling(() => site.rpc('repo.list'))];
  for (const node of cluster.nodes) {
    await node.stop();
    await node.start({}, program);
    await cluster.settle({ mayLag: true });
  }
  for (const turns of await Promise.all(stops.map((stop) => stop()))) assert.ok(turns > 1);
  assert.deepEqual(cluster.errors(), []);

  await cluster.nodes[0].stop();
  await assert.rejects(cluster.nodes[0].start(), new RegExp(`the store has format ${NEWEST_FORMAT + 1}`));
});
