import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { admin, type Daemon } from '../../support/daemon.ts';
import { tempFolder } from '../../support/fixtures.ts';
import { buildHistory } from '../../support/histories.ts';
import { git } from '../../support/run.ts';

/** Serves the sample history as `<type>/main`, with its subrepository `<type>/lib`. */
export async function serveSample(daemon: Daemon, type: 'git' | 'hg') {
  const sample = await buildHistory(type);
  cpSync(sample.path, daemon.repoPath(`${type}/main`), { recursive: true });
  cpSync(sample.libPath, daemon.repoPath(`${type}/lib`), { recursive: true });
  await daemon.rpc('repo.rescan');
  await daemon.rpc('repo.update', { repo: `${type}/main`, enableDownloads: true });
  return sample;
}

/** A Git repository of one commit. Returns its checkout. */
export async function serveFiles(daemon: Daemon, name: string, files: object, message = 'Add files') {
  const work = tempFolder();
  await git(work, 'init', '--quiet', '--initial-branch=main');
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(work, path)), { recursive: true });
    writeFileSync(join(work, path), content);
  }
  await git(work, 'add', '.');
  await git(work, 'commit', '--quiet', '--message', message);
  await git(work, 'push', '--quiet', await daemon.createRepo(name, 'git', { enableDownloads: true }), 'main');
  return work;
}

export const bearer = ({ key }: { key: string }) => ({ authorization: `Bearer ${key}` });

/** Asks as the admin, unless `headers` are given. Follows no redirect. */
export async function get(daemon: Daemon, path: string, headers: object = bearer(admin), method = 'GET') {
  const response = await fetch(`${daemon.url}/${path}`, {
    headers: { ...headers },
    method,
    redirect: 'manual',
  });
  const bytes = Buffer.from(await response.arrayBuffer());
  return {
    status: response.status,
    headers: Object.fromEntries(response.headers),
    bytes,
    text: String(bytes),
  };
}
