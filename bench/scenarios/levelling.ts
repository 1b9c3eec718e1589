import { rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { git } from '../../test/support/run.ts';
import { assertSameHistory, type Client } from '../clients/client.ts';
import { gitClient } from '../clients/git.ts';
import { hgClient } from '../clients/hg.ts';
import { gitHistory } from '../inputs/git.ts';
import { hgHistory } from '../inputs/hg.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { secondsOf } from '../measure/timing.ts';
import { formatMemory, formatRatioUp, formatSeconds, type Row, targetRow } from '../report.ts';
import type { Faliro } from '../servers/faliro.ts';
import { type Context, scaled, type Scenario } from './scenario.ts';
import { faliroFor } from './sides.ts';

const ROUNDS = 4;
/** The limit on the peaks of the last rounds, as a multiple of those of the first, in which pools and caches fill. */
const MOST_GROWTH = 1.2;

type Round = () => Promise<unknown>;

interface Load {
  title: string;
  /** Returns one of the equal rounds of which the load consists. */
  prepare: (faliro: Faliro) => Promise<Round>;
}

const historyFor = (client: Client, { cache }: Context, size: 'small' | 'medium'): Promise<string> =>
  client.type === 'git'
    ? gitHistory(cache, size === 'small' ? 1000 : 40_000)
    : hgHistory(cache, size === 'small' ? 100 : 1000);

async function filledTarget(faliro: Faliro, client: Client, source: string) {
  const target = await faliro.createTarget(client.type);
  await client.push(source, target.url);
  return { ...target, repo: basename(target.path) };
}

function clonesAtOnce(context: Context, client: Client): Load {
  const count = scaled(40, context);
  return {
    title: `${client.type}, ${count} clones at once, ${ROUNDS} times`,
    async prepare(faliro) {
      const source = await historyFor(client, context, 'medium');
      const [{ url }, expected] = [
        await filledTarget(faliro, client, source),
        await client.summarize(source),
      ];
      let clones = 0;
      return async () => {
        const copies = Array.from({ length: count }, (_, number) => join(context.scratch, `clone-${number}`));
        await Promise.all(
          copies.map((copy) =>
            // Another depth for each, beyond the history's own, keeps the clone cache out of it.
            client.type === 'git'
              ? git('.', 'clone', '--bare', `--depth=${100_000 + clones++}`, url, copy)
              : client.clone(url, copy),
          ),
        );
        await assertSameHistory(client, expected, copies.at(-1)!);
        for (const copy of copies) await rm(copy, { recursive: true });
      };
    },
  };
}

function forks(context: Context, client: Client): Load {
  const each = scaled(100 / ROUNDS, context);
  return {
    title: `${client.type}, ${each * ROUNDS} forks, ${each} at once`,
    async prepare(faliro) {
      const { repo } = await filledTarget(faliro, client, await historyFor(client, context, 'small'));
      let made = 0;
      return async () => {
        const names = Array.from({ length: each }, () => `fork-${++made}`);
        await Promise.all(names.map((name) => faliro.rpc('repo.fork', { repo, name, wait: true })));
        for (const name of names) await faliro.rpc('changeset.list', { repo: name });
      };
    },
  };
}

function reposInTurn(context: Context): Load {
  const each = scaled(300 / ROUNDS, context);
  return {
    title: `${each * ROUNDS} repositories in turn: push, log, clone`,
    prepare: async (faliro) => async () => {
      for (let count = 0; count < each; count++) {
        const client = count % 2 === 0 ? gitClient : hgClient;
        const { url, repo } = await filledTarget(faliro, client, await historyFor(client, context, 'small'));
        await faliro.rpc('changeset.list', { repo });
        const copy = join(context.scratch, 'clone');
        await client.clone(url, copy);
        await rm(copy, { recursive: true });
      }
    },
  };
}

async function measure(context: Context, { title, prepare }: Load, number: number) {
  const faliro = await faliroFor(context, `faliro-${number}`);
  const [round, tree] = [await prepare(faliro), new ProcessTree(faliro.pid)];
  await faliro.settle();
  const rounds: { result: number; peakBytes: number; peakCount: number }[] = [];
  for (let count = 0; count < ROUNDS; count++) rounds.push(await tree.peakDuring(() => secondsOf(round)));
  await faliro.stop();

  const growthOf = (peaks: number[]): number =>
    Math.max(...peaks.slice(ROUNDS / 2)) / Math.max(...peaks.slice(0, ROUNDS / 2));
  const growth = Math.max(
    growthOf(rounds.map(({ peakBytes }) => peakBytes)),
    growthOf(rounds.map(({ peakCount }) => peakCount)),
  );
  const cells = {
    Work: title,
    Time: formatSeconds(rounds.reduce((sum, { result }) => sum + result, 0)),
    'Peak memory in each quarter': rounds.map(({ peakBytes }) => formatMemory(peakBytes)).join(', '),
    'Peak processes': rounds.map(({ peakCount }) => peakCount).join(', '),
  };
  const rows: Row[] = [
    { table: 'Many clients and repositories', cells },
    targetRow(
      title,
      `second half at most ${MOST_GROWTH}x the first`,
      formatRatioUp(growth),
      growth <= MOST_GROWTH,
    ),
  ];
  return { rows, rounds };
}

export const levelling: Scenario = {
  name: 'levelling',
  onRequest: true,
  async run(context) {
    const clients = [gitClient, hgClient];
    const loads = [
      ...clients.map((client) => clonesAtOnce(context, client)),
      ...clients.map((client) => forks(context, client)),
      reposInTurn(context),
    ];
    const results = [];
    for (const [number, load] of loads.entries()) results.push(await measure(context, load, number));
    return { rows: results.flatMap(({ rows }) => rows), samples: results.map(({ rounds }) => rounds) };
  },
};
