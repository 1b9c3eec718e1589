import { formatBytes, MiB } from '../../schemas/units.ts';
import { git } from '../../test/support/run.ts';
import type { Client } from '../clients/client.ts';
import { gitClient } from '../clients/git.ts';
import { hgClient } from '../clients/hg.ts';
import { postPush, tagRequest } from '../clients/tag-push.ts';
import { branch, gitHistory, gitLargeFiles } from '../inputs/git.ts';
import { hgHistory, hgLargeFiles } from '../inputs/hg.ts';
import { median, secondsOf } from '../measure/timing.ts';
import { formatSeconds, type Row, targetRow } from '../report.ts';
import type { Server } from '../servers/server.ts';
import { timePush } from './compare-push.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';
import { faliroFor, untilIdle, warmUp } from './sides.ts';

const MOST_GROWTH = 12;
const FILES = 16;

interface Dimension {
  /** The smaller size. */
  size: number;
  title(size: number): string;
  /** Returns a function that times one push of that size. */
  prepare(server: Server, cache: string, size: number): Promise<() => Promise<number>>;
}

const pushOf =
  (client: Client, generate: (cache: string, size: number) => Promise<string>): Dimension['prepare'] =>
  async (server, cache, size) => {
    const source = await generate(cache, size);
    const expected = await client.summarize(source);
    return async () => (await timePush(server, { title: '', client, source }, expected)).seconds;
  };

const pushOfTags: Dimension['prepare'] = async (server, cache, count) => {
  const source = await gitHistory(cache, 200);
  const request = await tagRequest(source, await git(source, 'rev-parse', branch), count);
  return async () => {
    const target = await server.createTarget('git');
    await gitClient.push(source, target.url);
    await untilIdle(server);
    return secondsOf(() => postPush(target, request, count));
  };
};

const counted = (start: string, unit: string) => (size: number) =>
  `${start}, ${size.toLocaleString('en')} ${unit}`;
const weighed = (start: string) => (size: number) => `${start}, ${formatBytes(FILES * size)} of files`;

const dimensions: Dimension[] = [
  { size: 40_000, title: counted('git', 'objects'), prepare: pushOf(gitClient, gitHistory) },
  {
    size: 6.4 * MiB,
    title: weighed('git'),
    prepare: pushOf(gitClient, (cache, size) => gitLargeFiles(cache, { count: FILES, size })),
  },
  { size: 10_000, title: counted('git', 'tags'), prepare: pushOfTags },
  { size: 500, title: counted('hg', 'changesets'), prepare: pushOf(hgClient, hgHistory) },
  {
    size: 3.2 * MiB,
    title: weighed('hg'),
    prepare: pushOf(hgClient, (cache, size) => hgLargeFiles(cache, { count: FILES, size })),
  },
];

async function measureGrowth(context: Context): Promise<Outcome> {
  const faliro = await faliroFor(context);
  for (const client of [gitClient, hgClient]) await warmUp(faliro, client, context.cache);
  const rows: Row[] = [];
  const samples: Record<string, number[][]> = {};
  for (const dimension of dimensions) {
    const sizes = [1, 10].map((factor) => scaled(factor * dimension.size, context));
    const times = sizes.map((): number[] => []);
    const pushes = [];
    for (const size of sizes) pushes.push(await dimension.prepare(faliro, context.cache, size));
    for (let run = 0; run < context.runs; run++)
      for (const [index, push] of pushes.entries()) times[index]!.push(await push());

    const work = dimension.title(sizes[1]!);
    samples[work] = times;
    const [tenth, whole] = times.map(median) as [number, number];
    const factor = `${(whole / tenth).toFixed(1)}x`;
    const cells = {
      Push: work,
      Time: formatSeconds(whole),
      'A tenth of it': formatSeconds(tenth),
      Growth: factor,
    };
    rows.push(
      { table: 'Ten times the work', cells },
      targetRow(`${work}, against a tenth`, `at most ${MOST_GROWTH}x`, factor, whole / tenth <= MOST_GROWTH),
    );
  }
  return { rows, samples };
}

export const growth: Scenario = { name: 'growth', onRequest: true, run: measureGrowth };
