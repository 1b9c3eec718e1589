// Installing needs the npm registry, or a warm cache.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startServerProcess } from '../../bench/servers/server.ts';
import { workingCopy } from '../daemon/model/repos/support.ts';
import { admin } from '../support/daemon.ts';
import { atEnd, tempFolder } from '../support/fixtures.ts';
import { git, run } from '../support/run.ts';

export const checkout = fileURLToPath(new URL('../..', import.meta.url));
const env = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };
export const npm = (cwd, ...args) => run('npm', args, { cwd, env });

/** Of the last commit, not the working copy. */
export async function freshClone() {
  const folder = tempFolder();
  await git(folder, 'clone', checkout, '.');
  return folder;
}

/** The source is erased before the first start, so nothing can still lean on it. Returns npm's prefix and the server. */
export async function installAndPush(source, spec) {
  const prefix = tempFolder();
  // Without --install-links, npm links a global package to its temporary clone and then erases that.
  await npm(prefix, 'install', '--global', '--install-links', '--prefix', prefix, spec);
  rmSync(source, { recursive: true });

  const [faliro, data] = [join(prefix, 'bin/faliro'), tempFolder()];
  const settings = { FALIRO_ADMIN_PASSWORD: 'installed', FALIRO_ADMIN_API_KEY: admin.key, FALIRO_PORT: '0' };
  const server = await startServerProcess([faliro, 'serve', '--data', data], { ...process.env, ...settings });
  atEnd(server.stop);
  assert.equal((await fetch(server.url)).status, 200);
  for (const type of ['git', 'hg'] as const) {
    await run(faliro, ['call', '--data', data, 'repo.create', `name:${type}`, `type:${type}`], {
      cwd: prefix,
    });
    const url = `${server.url.replace('//', '//admin:installed@')}/${type}`;
    const copy = await workingCopy(type);
    assert.equal(await copy.pushTo(url), await copy.cloneOf(url));
  }
  assert.match((await run(join(prefix, 'bin/kallithea-api'), ['--help'])).stdout, /--save-config/);
  return { prefix, url: server.url };
}
