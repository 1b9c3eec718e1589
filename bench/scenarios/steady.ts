import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { git, run } from '../../test/support/run.ts';
import { assertSameHistory, type Target } from '../clients/client.ts';
import { gitClient } from '../clients/git.ts';
import { postPush, tagRequest } from '../clients/tag-push.ts';
import { branch } from '../inputs/git.ts';
import { latenciesDuring } from '../measure/latencies.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { flushDisks, median, percentile, secondsOf } from '../measure/timing.ts';
import { formatSeconds, targetRow } from '../report.ts';
import { startStock } from '../servers/stock.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';
import { faliroFor } from './sides.ts';

const MOST_SLOWDOWN = 1.3;
const PACK_LIMIT = 60;
const LONGEST_CALL_SECONDS = 0.25;

const milliseconds = (seconds: number): string => `${(seconds * 1000).toFixed(0)} ms`;

/** Makes a repository whose commits each change one of 50 files, and returns their ids, oldest first. */
async function smallCommits(source: string, count: number): Promise<string[]> {
  const data = (text: string): string => `data ${text.length}\n${text}\n`;
  const commits = Array.from({ length: count }, (_, index) => [
    `commit ${branch}\ncommitter Tester <tester@example.com> ${1_700_000_000 + index} +0000\n`,
    data(`Change ${index}`),
    `M 644 inline src/file-${index % 50}.txt\n`,
    data(`revision ${index}\n`.repeat(20)),
  ]);
  await git('.', 'init', '--bare', source);
  await run('git', ['fast-import', '--quiet'], { cwd: source, input: commits.flat().join('') });
  return (await git(source, 'rev-list', '--reverse', branch)).split('\n');
}

const pushCommit = (source: string, { url }: Target, id: string): Promise<string> =>
  git(source, 'push', url, `${id}:${branch}`);

async function pushInARow(context: Context): Promise<Outcome> {
  const source = join(context.scratch, 'source');
  const batch = scaled(100, context);
  const [warmUp, ...ids] = await smallCommits(source, 20 * batch + 1);
  const faliro = await faliroFor(context);
  const target = await faliro.createTarget('git');
  // Starts the daemon's threads, which would make the first batch look dear.
  await pushCommit(source, target, warmUp!);

  const tree = new ProcessTree(faliro.pid);
  const batches: { seconds: number; cpuSeconds: number }[] = [];
  let mostPacks = 0;
  while (ids.length > 0) {
    const cpuBefore = tree.cpuSeconds();
    const seconds = await secondsOf(async () => {
      for (const id of ids.splice(0, batch)) {
        await pushCommit(source, target, id);
        const packs = readdirSync(join(target.path, 'objects/pack')).filter((name) => name.endsWith('.pack'));
        mostPacks = Math.max(mostPacks, packs.length);
      }
    });
    batches.push({ seconds: seconds / batch, cpuSeconds: (tree.cpuSeconds() - cpuBefore) / batch });
  }
  await faliro.settle();
  await assertSameHistory(gitClient, await gitClient.summarize(source), target.path);

  const title = `git, ${(20 * batch).toLocaleString('en')} one-commit pushes in a row`;
  const [first, last] = [batches[0]!, batches.at(-1)!];
  const slowdown = Math.max(last.seconds / first.seconds, last.cpuSeconds / first.cpuSeconds);
  const cost = ({ seconds, cpuSeconds }: typeof first): string =>
    `${milliseconds(seconds)}, ${milliseconds(cpuSeconds)} of CPU`;
  const cells = {
    Work: title,
    [`A push of the first ${batch}`]: cost(first),
    [`Of the last ${batch}`]: cost(last),
    'Most packs': String(mostPacks),
  };
  const rows = [
    { table: 'A server that is never idle', cells },
    targetRow(
      `${title}, last against first`,
      `at most ${MOST_SLOWDOWN}x`,
      `${slowdown.toFixed(2)}x`,
      slowdown <= MOST_SLOWDOWN,
    ),
    targetRow(`${title}, packs`, `under ${PACK_LIMIT}`, String(mostPacks), mostPacks < PACK_LIMIT),
  ];
  return { rows, samples: { batches, mostPacks } };
}

async function pushAfterTags(context: Context): Promise<Outcome> {
  const source = join(context.scratch, 'source');
  const count = scaled(100_000, context);
  const [base, next, ...later] = await smallCommits(source, 2 + context.runs);
  const tagPush = await tagRequest(source, base!, count);

  async function measure(target: Target, settle: () => Promise<void>) {
    await pushCommit(source, target, base!);
    const tagSeconds = await secondsOf(() => postPush(target, tagPush, count));
    const atOnce = await secondsOf(() => pushCommit(source, target, next!));
    await settle();
    await flushDisks();
    const times: number[] = [];
    for (const id of later) times.push(await secondsOf(() => pushCommit(source, target, id)));
    return { tagSeconds, atOnce, afterUpkeep: median(times) };
  }

  const stockServer = await startStock('git', join(context.scratch, 'stock'));
  context.defer(() => stockServer.stop());
  const stockTarget = await stockServer.createTarget('git');
  const stock = await measure(stockTarget, () => stockServer.settle());

  const faliro = await faliroFor(context);
  const target = await faliro.createTarget('git');
  const { result: ours, latencies } = await latenciesDuring(faliro, ['job.list', { limit: 1 }], () =>
    measure(target, () => faliro.settle()),
  );
  const firstPage = await secondsOf(() => faliro.rpc('changeset.list', { repo: basename(target.path) }));
  await assertSameHistory(gitClient, await gitClient.summarize(stockTarget.path), target.path);

  const title = `git, ${count.toLocaleString('en')} tags`;
  const row = (step: string, theirs: number | undefined, seconds: number) => ({
    table: title,
    cells: { Step: step, Stock: theirs ? formatSeconds(theirs) : '', Faliro: formatSeconds(seconds) },
  });
  const beside = (step: string, theirs: number, seconds: number) =>
    targetRow(
      `${title}, ${step}`,
      `stock's ${formatSeconds(theirs)}`,
      formatSeconds(seconds),
      seconds <= theirs,
    );
  const longest = Math.max(...latencies);
  const rows = [
    row('Their push', stock.tagSeconds, ours.tagSeconds),
    row('A one-commit push at once', stock.atOnce, ours.atOnce),
    row('One after upkeep', stock.afterUpkeep, ours.afterUpkeep),
    row('The first page of the log', undefined, firstPage),
    row('An API call meanwhile, 99th percentile', undefined, percentile(latencies, 99)),
    beside('the next push', stock.atOnce, ours.atOnce),
    beside('a push after upkeep', stock.afterUpkeep, ours.afterUpkeep),
    targetRow(
      `${title}, the slowest API call`,
      `at most ${formatSeconds(LONGEST_CALL_SECONDS)}`,
      formatSeconds(longest),
      longest <= LONGEST_CALL_SECONDS,
    ),
  ];
  return { rows, samples: { stock, faliro: { ...ours, firstPage, latencies } } };
}

export const steadyWork: Scenario[] = [
  { name: 'steady-pushes', onRequest: true, run: pushInARow },
  { name: 'steady-tags', onRequest: true, run: pushAfterTags },
];
