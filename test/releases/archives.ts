import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { tempFolder } from '../support/fixtures.ts';
import { run } from '../support/run.ts';

/** Folders of test/fixtures, each with an archive for a release. */
type Kind = 'releases' | 'waiting';

const folderOf = (kind: Kind) => fileURLToPath(new URL(`../fixtures/${kind}`, import.meta.url));
const archiveOf = (kind: Kind, version: string) => join(folderOf(kind), `${version}.tar.gz`);

export const SETTINGS = {
  outbound_allow: '127.0.0.1',
  allow_custom_hooks_settings: true,
  git_verify: 'never',
  // Or the recorded journal would lose its clones after 90 days.
  read_event_lifetime: 0,
};
export const WAITING_SETTINGS = { outbound_allow: '127.0.0.1', webhook_retry_delay: '1s' };

export const versions = (kind: Kind) =>
  readdirSync(folderOf(kind)).map((name) => name.replace(/\.tar\.gz$/, ''));

/** Archives the data folder in `folder`, together with `record`. */
export async function pack(folder: string, kind: Kind, version: string, record: object) {
  writeFileSync(join(folder, 'release.json'), JSON.stringify(record));
  const plain = ['--owner=0', '--group=0', '--numeric-owner'];
  const left = ['data/tmp', 'data/run', 'data/search', '*.sample'].map((path) => `--exclude=${path}`);
  await run('tar', ['-czf', archiveOf(kind, version), ...plain, ...left, 'data', 'release.json'], {
    cwd: folder,
  });
}

export async function unpack(kind: Kind, version: string) {
  const folder = tempFolder();
  await run('tar', ['-xzf', archiveOf(kind, version), '--no-same-owner'], { cwd: folder });
  return { dataDir: join(folder, 'data'), ...JSON.parse(readFileSync(join(folder, 'release.json'), 'utf8')) };
}
