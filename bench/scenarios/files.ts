// Work that stock git has no server for: Git LFS, and archives.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { formatBytes, MiB } from '../../schemas/units.ts';
import { git, run } from '../../test/support/run.ts';
import { gitClient } from '../clients/git.ts';
import { branch, gitLargeFiles, gitWideTree } from '../inputs/git.ts';
import { lfsFiles } from '../inputs/lfs.ts';
import { formatSeconds, type Row } from '../report.ts';
import type { Server } from '../servers/server.ts';
import { measureWork } from './compare-push.ts';
import { giteaTarget, medianOf, type PushSample, timeWithRange } from './push-rows.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';
import { inTurn, type Servers, startServers, untilIdle } from './sides.ts';

type Host = 'gitea' | 'faliro';
interface Samples {
  gitea?: PushSample[] | undefined;
  faliro: PushSample[];
}

const hostsOf = ({ gitea, faliro }: Servers, run: number) => inTurn<Host, Server>({ gitea, faliro }, run);
const noSamples = ({ gitea }: Servers): Samples => ({ gitea: gitea && [], faliro: [] });

function rowsOf(work: string, samples: Samples): Row[] {
  const cpu = (each?: PushSample[]): string => (each ? formatSeconds(medianOf(each, 'cpuSeconds')) : '');
  const cells = {
    Work: work,
    Gitea: timeWithRange(samples.gitea),
    Faliro: timeWithRange(samples.faliro),
    'Gitea CPU': cpu(samples.gitea),
    'Faliro CPU': cpu(samples.faliro),
  };
  return [{ table: 'Large files and archives', cells }, ...giteaTarget(work, samples)];
}

async function assertLfsObjects(storage: string, count: number): Promise<void> {
  const entries = await readdir(join(storage, 'objects'), { recursive: true, withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile());
  if (files.length !== count) throw new Error(`${files.length} of ${count} LFS objects arrived`);
  for (const { parentPath, name } of files) {
    const hash = createHash('sha256');
    await pipeline(createReadStream(join(parentPath, name)), hash);
    if (hash.digest('hex') !== name) throw new Error(`the LFS object ${name} is damaged`);
  }
}

async function transferLfs(context: Context): Promise<Outcome> {
  const files = { count: 16, size: scaled(64 * MiB, context) };
  const source = await lfsFiles(context.cache, files);
  const servers = await startServers(context, gitClient);
  const [uploads, downloads] = [noSamples(servers), noSamples(servers)];
  const storage = join(context.scratch, 'downloaded');
  for (let round = 0; round < context.runs; round++) {
    for (const [host, server] of hostsOf(servers, round)) {
      const { url } = await server.createTarget('git');
      const lfs = (...args: string[]) =>
        git(source, '-c', `remote.origin.url=${url}`, ...args, 'origin', branch);
      await untilIdle(server);
      uploads[host]!.push(await measureWork(server, () => lfs('lfs', 'push', '--all')));
      await untilIdle(server);
      downloads[host]!.push(
        await measureWork(server, () => lfs('-c', `lfs.storage=${storage}`, 'lfs', 'fetch')),
      );
      await assertLfsObjects(storage, files.count);
      await rm(storage, { recursive: true });
      // Gitea keeps one copy of an object for all its repositories, and would not store it again.
      if (host === 'gitea') await rm(servers.gitea!.lfsFolder, { recursive: true });
    }
  }
  const size = formatBytes(files.count * files.size);
  const rows = [
    ...rowsOf(`Git LFS upload, ${size}`, uploads),
    ...rowsOf(`Git LFS download, ${size}`, downloads),
  ];
  return { rows, samples: { uploads, downloads } };
}

/** Each archive is of a new repository, since Gitea keeps those that it has made. */
async function timeArchives(context: Context, servers: Servers, source: string): Promise<Samples> {
  const samples = noSamples(servers);
  const file = join(context.scratch, 'archive.tar.gz');
  const expected = (await git(source, 'ls-tree', '-r', branch)).split('\n').length;
  for (let round = 0; round < context.runs; round++) {
    for (const [host, server] of hostsOf(servers, round)) {
      const { url, path } = await server.createTarget('git');
      if (host === 'faliro')
        await servers.faliro.rpc('repo.update', { repo: basename(path), enableDownloads: true });
      await gitClient.push(source, url);
      await untilIdle(server);
      const args = ['--silent', '--fail', '--location', '--output', file, `${url}/archive/main.tar.gz`];
      const sample = await measureWork(server, () => run('curl', args));
      samples[host]!.push(sample);
      const names = (await run('tar', ['--list', '--gzip', '--file', file])).stdout.trim().split('\n');
      const found = names.filter((name) => !name.endsWith('/')).length;
      if (found !== expected) throw new Error(`the archive has ${found} of ${expected} files`);
    }
  }
  return samples;
}

async function downloadArchives(context: Context): Promise<Outcome> {
  const count = scaled(20_000, context);
  const files = { count: 4, size: scaled(64 * MiB, context) };
  const sources = {
    [`tar.gz of ${count.toLocaleString('en')} source files`]: await gitWideTree(context.cache, count),
    [`tar.gz of ${formatBytes(files.count * files.size)} that do not compress`]: await gitLargeFiles(
      context.cache,
      files,
    ),
  };
  const servers = await startServers(context, gitClient);
  const samples: Record<string, Samples> = {};
  for (const [work, source] of Object.entries(sources))
    samples[work] = await timeArchives(context, servers, source);
  return { rows: Object.entries(samples).flatMap(([work, each]) => rowsOf(work, each)), samples };
}

export const fileTransfers: Scenario[] = [
  { name: 'git-lfs', run: transferLfs },
  { name: 'git-archive', run: downloadArchives },
];
