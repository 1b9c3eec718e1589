import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { git } from '../../test/support/run.ts';
import { assertSameHistory, type Client, type Target } from '../clients/client.ts';
import { gitClient } from '../clients/git.ts';
import { hgClient } from '../clients/hg.ts';
import { borrowGit, branch, gitHistory } from '../inputs/git.ts';
import { hgHistory } from '../inputs/hg.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { secondsOf } from '../measure/timing.ts';
import { formatMemory, formatRatio, targetRow } from '../report.ts';
import type { Server } from '../servers/server.ts';
import { giteaTarget, medianOf, timeWithRange } from './push-rows.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';
import { inTurn, mapSides, type Side, startServers, untilIdle } from './sides.ts';

interface Work {
  title: string;
  client: Client;
  source: string;
  targetRatio: number;
  /** How many clients work at once, each on a repository of its own. */
  clients?: number;
  /** The clients all clone one repository, and only that is timed. */
  clones?: boolean;
}

interface Sample {
  seconds: number;
  peakBytes: number;
}

async function timeWork(context: Context, server: Server, work: Work, expected: string): Promise<Sample> {
  const { client, source, clients = 1, clones } = work;
  const targets: Target[] = [];
  for (let slot = 0; slot < (clones ? 1 : clients); slot++)
    targets.push(await server.createTarget(client.type, slot));
  const copies = Array.from({ length: clients }, (_, index) => join(context.scratch, `clone-${index}`));
  const push = () => Promise.all(targets.map(({ url }) => client.push(source, url)));
  const clone = () => Promise.all(copies.map((copy) => client.clone(targets[0]!.url, copy)));
  if (clones) await push();
  await untilIdle(server);

  const timed = await new ProcessTree(server.pid).peakDuring(() => secondsOf(clones ? clone : push));
  await server.settle();
  for (const result of clones ? copies : targets.map(({ path }) => path))
    await assertSameHistory(client, expected, result);
  for (const copy of copies) await rm(copy, { recursive: true, force: true });
  return { seconds: timed.result, peakBytes: timed.peakBytes };
}

async function compareWork(context: Context, work: Work): Promise<Outcome> {
  const { title, client, source, targetRatio } = work;
  const servers = await startServers(context, client);
  const expected = await client.summarize(source);
  const samples = mapSides<Server, Sample[]>(servers, () => []);
  for (let run = 0; run < context.runs; run++)
    for (const [side, server] of inTurn<Side, Server>(servers, run))
      samples[side]!.push(await timeWork(context, server, work, expected));

  const peak = (each?: Sample[]) => (each ? formatMemory(medianOf(each, 'peakBytes')) : '');
  const ratio = medianOf(samples.stock, 'seconds') / medianOf(samples.faliro, 'seconds');
  const cells = {
    Work: title,
    Stock: timeWithRange(samples.stock),
    Gitea: timeWithRange(samples.gitea),
    Faliro: timeWithRange(samples.faliro),
    Ratio: formatRatio(ratio),
    'Stock peak': peak(samples.stock),
    'Gitea peak': peak(samples.gitea),
    'Faliro peak': peak(samples.faliro),
  };
  const target = targetRow(title, `at least ${targetRatio}x`, formatRatio(ratio), ratio >= targetRatio);
  return { rows: [{ table: 'Other work', cells }, target, ...giteaTarget(title, samples)], samples };
}

function workScenario(name: string, prepare: (context: Context) => Promise<Work>): Scenario {
  return { name, run: async (context) => compareWork(context, await prepare(context)) };
}

async function smallGitHistory(context: Context): Promise<{ source: string; size: string }> {
  const objects = scaled(40_000, context);
  return {
    source: await gitHistory(context.cache, objects),
    size: `${objects.toLocaleString('en')} objects`,
  };
}

const mirroringClient: Client = {
  ...gitClient,
  async push(source, url) {
    await git(source, 'push', '--mirror', url);
  },
};

export const otherWork: Scenario[] = [
  workScenario('git-parallel', async (context) => {
    const { source, size } = await smallGitHistory(context);
    return {
      title: `git, 8 pushes of ${size} at once`,
      client: gitClient,
      source,
      clients: 8,
      targetRatio: 1,
    };
  }),

  workScenario('git-refs', async (context) => {
    const count = scaled(50_000, context);
    const source = await borrowGit(
      join(context.scratch, 'source'),
      await gitHistory(context.cache, 4000),
      branch,
    );
    const commits = (await git(source, 'rev-list', branch)).split('\n');
    const tags = Array.from(
      { length: count },
      (_, index) => `${commits[index % commits.length]} refs/tags/build-${index}\n`,
    );
    await writeFile(join(source, 'packed-refs'), tags);
    const title = `git, ${count.toLocaleString('en')} refs in one push`;
    return { title, client: mirroringClient, source, targetRatio: 1 };
  }),

  workScenario('git-clone', async (context) => {
    const { source, size } = await smallGitHistory(context);
    return { title: `git, clone of ${size}`, client: gitClient, source, clones: true, targetRatio: 0.9 };
  }),

  workScenario('hg-clone', async (context) => {
    const changesets = scaled(5000, context);
    const source = await hgHistory(context.cache, changesets);
    const title = `hg, clone of ${changesets.toLocaleString('en')} changesets`;
    return { title, client: hgClient, source, clones: true, targetRatio: 0.9 };
  }),

  workScenario('hg-clones', async (context) => {
    const changesets = scaled(5000, context);
    const source = await hgHistory(context.cache, changesets);
    const title = `hg, 8 clones of ${changesets.toLocaleString('en')} changesets at once`;
    return { title, client: hgClient, source, clients: 8, clones: true, targetRatio: 1 };
  }),
];
