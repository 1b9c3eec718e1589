import assert from 'node:assert/strict';
import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SearchResults, SearchStatus } from '../../schemas/methods/search.ts';
import { attempt, git } from '../../test/support/run.ts';
import { branch, gitWideTree, markOf } from '../inputs/git.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { median, secondsOf } from '../measure/timing.ts';
import { formatMemory, formatSeconds, type Row, targetRow } from '../report.ts';
import { type Faliro, startFaliro } from '../servers/faliro.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';

const targetSeconds = 0.2;
const timedCalls = 10;
const pageSize = 100;
const repo = 'wide';

const formatLatency = (seconds: number) => `${(seconds * 1000).toFixed(0)} ms`;

/** The text that each kind of query looks for. The words come from a sample of the input. */
async function textsFor(source: string): Promise<Record<string, string>> {
  const sample = await git(source, 'grep', '-h', '/\\*', branch, '--', 'part0/module0');
  const counts = new Map<string, number>();
  for (const [word] of sample.matchAll(/[a-z]{5,}/g)) counts.set(word, (counts.get(word) ?? 0) + 1);
  const [first, second] = [...counts].sort((a, b) => b[1] - a[1]).map(([word]) => word);
  return {
    'rare word': markOf(1),
    'common word': first!,
    'two letters': 'ke',
    'phrase of three words': /\/\* (\w+ \w+ \w+)/.exec(sample)![1]!,
    'no hit, new word': 'quizzical',
    'no hit, phrase of common words': `return ${first} ${second}`,
  };
}

async function indexed(faliro: Faliro): Promise<SearchStatus> {
  for (; ; await sleep(50)) {
    const status = await faliro.rpc<SearchStatus>('search.getStatus', {});
    assert.deepEqual(status.failures, []);
    if (status.behindCount === 0) return status;
  }
}

async function timeQuery(faliro: Faliro, source: string, text: string) {
  let listed: string[] = [];
  const peer = await secondsOf(async () => {
    const { code, stdout, stderr } = await attempt('git', ['grep', '-ilF', '-e', text, branch], {
      cwd: source,
    });
    assert.ok(code <= 1, stderr);
    listed = stdout.split('\n').slice(0, -1);
  });
  const times = [];
  for (let call = 0; call < timedCalls; call++) {
    let found!: SearchResults;
    const params = { query: `"${text}"`, limit: pageSize };
    times.push(await secondsOf(async () => (found = await faliro.rpc('search.query', params))));
    assert.equal(found.cutShort, false);
    const paths = found.items.filter(({ type }) => type === 'content').map(({ path }) => `${branch}:${path}`);
    assert.deepEqual(paths, listed.slice(0, pageSize), `the index and git grep disagree on ${text}`);
  }
  return { times, peer, matches: listed.length };
}

async function measure(context: Context, files: number) {
  const source = await gitWideTree(context.cache, files);
  const folder = join(context.scratch, String(files));
  const faliro = await startFaliro(folder, { search_delay: '0.01s', ...context.set });
  context.defer(() => faliro.stop());
  await cp(source, join(folder, 'repos', repo), { recursive: true });
  await faliro.rpc('repo.rescan', {});
  const build = await secondsOf(() => indexed(faliro));
  const peakBytes = new ProcessTree(faliro.pid).rootPeakResidentBytes();
  const status = await indexed(faliro);
  assert.equal(status.files, files);
  const sizes = await git(source, 'ls-tree', '-r', '--format=%(objectsize)', branch);
  const textBytes = sizes.split('\n').reduce((sum, size) => sum + Number(size), 0);

  const first = await secondsOf(() => faliro.rpc('search.query', { query: markOf(0) }));
  const queries: Record<string, Awaited<ReturnType<typeof timeQuery>>> = {};
  for (const [kind, text] of Object.entries(await textsFor(source)))
    queries[kind] = await timeQuery(faliro, source, text);

  const head = await faliro.rpc<{ branch: string; parent: string }>('file.open', { repo });
  await faliro.rpc('file.add', {
    repo,
    branch: head.branch,
    parent: head.parent,
    path: 'new.c',
    text: 'new\n',
  });
  const update = await secondsOf(() => indexed(faliro));
  assert.equal((await indexed(faliro)).files, files + 1);
  return { files, textBytes, indexBytes: status.bytes, build, update, peakBytes, first, queries };
}

async function run(context: Context): Promise<Outcome> {
  const few = await measure(context, scaled(10_000, context));
  const many = await measure(context, scaled(100_000, context));
  const nameOf = ({ files }: typeof few) => `${files.toLocaleString('en')} files`;
  const rows: Row[] = [few, many].map((side) => ({
    table: 'Search index',
    cells: {
      Input: nameOf(side),
      Text: formatMemory(side.textBytes),
      Index: formatMemory(side.indexBytes),
      Build: formatSeconds(side.build),
      'Update after one commit': formatSeconds(side.update),
      'Daemon, peak resident': formatMemory(side.peakBytes),
      'First search, which starts a thread': formatLatency(side.first),
    },
  }));
  for (const [kind, { times, peer, matches }] of Object.entries(many.queries)) {
    const slowest = Math.max(...times);
    const cells = {
      Query: kind,
      [nameOf(few)]: formatLatency(median(few.queries[kind]!.times)),
      [nameOf(many)]: formatLatency(median(times)),
      [`Slowest of ${timedCalls}`]: formatLatency(slowest),
      'Files that match': matches.toLocaleString('en'),
      'git grep -l, all matches': formatSeconds(peer),
    };
    const target = `each within ${formatLatency(targetSeconds)}`;
    rows.push(
      { table: `Search, first ${pageSize} hits`, cells },
      targetRow(
        `search of ${nameOf(many)}, ${kind}`,
        target,
        formatLatency(slowest),
        slowest <= targetSeconds,
      ),
    );
  }
  return { rows, samples: { few, many } };
}

export const searching: Scenario = { name: 'search', onRequest: true, run };
