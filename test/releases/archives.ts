import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { tempFolder } from '../support/fixtures.ts';
import { run } from '../support/run.ts';

const archives = fileURLToPath(new URL('../fixtures/releases', import.meta.url));

export const SETTINGS = {
  outbound_allow: '127.0.0.1',
  allow_custom_hooks_settings: true,
  git_verify: 'never',
};

export const archiveOf = (version: string) => join(archives, `${version}.tar.gz`);

export const versions = () => readdirSync(archives).map((name) => name.replace(/\.tar\.gz$/, ''));

export async function unpack(version: string) {
  const folder = tempFolder();
  await run('tar', ['-xzf', archiveOf(version), '--no-same-owner'], { cwd: folder });
  return { dataDir: join(folder, 'data'), ...JSON.parse(readFileSync(join(folder, 'release.json'), 'utf8')) };
}
