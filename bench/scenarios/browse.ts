import assert from 'node:assert/strict';
import { cp, rm } from 'node:fs/promises';
import { basename } from 'node:path';
import { request } from 'undici';
import { formatBytes, MiB } from '../../schemas/units.ts';
import type { Client } from '../clients/client.ts';
import { gitLargeFiles } from '../inputs/git.ts';
import { hgLargeFiles } from '../inputs/hg.ts';
import { fileAt, folderAt, longHistory } from '../inputs/long-history.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { median, percentile, secondsOf } from '../measure/timing.ts';
import { formatLatency, formatMemory, formatSeconds, type Row, targetRow } from '../report.ts';
import type { Faliro } from '../servers/faliro.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';
import { faliroFor } from './sides.ts';

const latencyTargetSeconds = 0.1;
const growthTarget = 2;
const memoryTarget = 512 * MiB;
const warmUps = 20;
const timedCalls = 100;

/** Copies a repository into place, since pushes are measured elsewhere. */
async function install(
  faliro: Faliro,
  type: Client['type'],
  source: string,
): Promise<{ repo: string; url: string }> {
  const { path, url } = await faliro.createTarget(type);
  await rm(path, { recursive: true });
  await cp(source, path, { recursive: true });
  return { repo: basename(path), url };
}

/** `revision` differs for each call, so that no answer is remembered from an earlier one. */
type View = (faliro: Faliro, repo: string, revision: number, call: number) => Promise<void>;

const views: Record<string, View> = {
  async 'changelog page'(faliro, repo, skip) {
    const { items, total } = await faliro.rpc<{ items: unknown[]; total: number }>('changeset.list', {
      repo,
      skip,
    });
    assert.equal(items.length, Math.min(100, total - skip));
  },
  async folder(faliro, repo, revision, call) {
    const params = { repo, rev: String(revision), path: folderAt(call) };
    assert.equal((await faliro.rpc<{ items: unknown[] }>('file.list', params)).items.length, 16);
  },
  async file(faliro, repo, revision, call) {
    const params = { repo, rev: String(revision), path: fileAt(call) };
    assert.equal(
      (await faliro.rpc<{ content: { lines: unknown[] } }>('file.get', params)).content.lines.length,
      40,
    );
  },
  async changeset(faliro, repo, revision) {
    const { id } = await faliro.rpc<{ id: string }>('changeset.get', { repo, rev: String(revision) });
    const { items } = await faliro.rpc<{ items: { hunks: unknown[] }[] }>('diff.list', { repo, head: id });
    assert.ok(items[0]!.hunks.length > 0);
  },
};

async function browse(context: Context, type: Client['type']): Promise<Outcome> {
  const lengths = [scaled(8000, context), scaled(80_000, context)];
  const sides = [];
  // A daemon each, or the long history would find the short one's files in the caches.
  for (const length of lengths) {
    const source = await longHistory(context.cache, type, length);
    const faliro = await faliroFor(context, `faliro-${sides.length}`);
    const { repo } = await install(faliro, type, source);
    const first = await secondsOf(() => faliro.rpc('changeset.list', { repo }));
    sides.push({ faliro, repo, length, first });
  }

  const [short, long] = lengths.map((length) => `${length.toLocaleString('en')} commits`) as [string, string];
  const row = (work: string, [few, many]: number[], slow: string): Row => ({
    table: 'Browsing',
    cells: {
      Work: work,
      [short]: formatLatency(few!),
      [long]: formatLatency(many!),
      '95th percentile': slow,
    },
  });
  const samples: Record<string, number[][]> = { first: sides.map(({ first }) => [first]) };
  const rows = [row(`${type}, first page after a start`, samples.first!.flat(), '')];
  for (const [name, view] of Object.entries(views)) {
    const times: number[][] = [[], []];
    const calls = warmUps + timedCalls;
    for (let call = 0; call < calls; call++)
      for (const [side, { faliro, repo, length }] of sides.entries()) {
        // A stride that is coprime with `calls` visits every depth once, out of order.
        const revision = 1 + Math.floor((((call * 37) % calls) / calls) * (length - 1));
        const seconds = await secondsOf(() => view(faliro, repo, revision, call));
        if (call >= warmUps) times[side]!.push(seconds);
      }
    samples[name] = times;
    const work = `${type}, ${name}`;
    const [few, many] = times.map(median) as [number, number];
    const slow = percentile(times[1]!, 95);
    rows.push(
      row(work, [few, many], formatLatency(slow)),
      targetRow(
        work,
        `95% within ${latencyTargetSeconds * 1000} ms`,
        formatLatency(slow),
        slow <= latencyTargetSeconds,
      ),
      targetRow(
        work,
        `at most ${growthTarget}x the time at ${short}`,
        `${(many / few).toFixed(2)}x`,
        many <= growthTarget * few,
      ),
    );
  }
  return { rows, samples };
}

/** The number of bytes that came. */
async function download(address: string): Promise<number> {
  const { origin, pathname, username, password } = new URL(address);
  const authorization = `Basic ${btoa(`${username}:${password}`)}`;
  const { statusCode, body } = await request(origin + pathname, { headers: { authorization } });
  let bytes = 0;
  for await (const chunk of body) bytes += (chunk as Buffer).length;
  assert.equal(statusCode, 200, pathname);
  return bytes;
}

async function stream(context: Context, type: Client['type']): Promise<Outcome> {
  // Mercurial cannot store a file of 2 GiB.
  const count = type === 'git' ? 1 : 8;
  const files = { count, size: scaled((2048 * MiB) / count, context) };
  const source = await (type === 'git'
    ? gitLargeFiles(context.cache, files, 0)
    : hgLargeFiles(context.cache, files));
  const faliro = await faliroFor(context, 'faliro');
  const { repo, url } = await install(faliro, type, source);
  await faliro.rpc('repo.update', { repo, enableDownloads: true });
  const tree = new ProcessTree(faliro.pid);
  const downloads = [
    { name: 'raw file', path: `rawfile/tip/${type === 'git' ? 'assets/' : ''}0.bin`, size: files.size },
    { name: 'tar.gz archive', path: 'archive/tip.tar.gz', size: count * files.size },
    { name: 'zip archive', path: 'archive/tip.zip', size: count * files.size },
  ];
  const rows: Row[] = [];
  const samples: Record<string, object> = {};
  for (const { name, path, size } of downloads) {
    const { result: seconds, peakBytes } = await tree.peakDuring(() =>
      secondsOf(async () =>
        assert.ok((await download(`${url}/${path}`)) >= size, `the ${name} is cut short`),
      ),
    );
    const daemonPeakBytes = tree.rootPeakResidentBytes();
    samples[name] = { seconds, peakBytes, daemonPeakBytes };
    const work = `${type}, ${name} of ${formatBytes(size)}`;
    const cells = {
      Work: work,
      Time: formatSeconds(seconds),
      'Daemon, peak resident': formatMemory(daemonPeakBytes),
      'With children, peak anonymous': formatMemory(peakBytes),
    };
    const target = `daemon under ${formatMemory(memoryTarget)}`;
    rows.push(
      { table: 'Downloads', cells },
      targetRow(work, target, formatMemory(daemonPeakBytes), daemonPeakBytes < memoryTarget),
    );
  }
  return { rows, samples };
}

export const browsing: Scenario[] = (['git', 'hg'] as const).flatMap((type) => [
  { name: `${type}-browse`, onRequest: true, run: (context) => browse(context, type) },
  { name: `${type}-download`, onRequest: true, run: (context) => stream(context, type) },
]);
