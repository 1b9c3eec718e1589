import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes, MiB } from '../../schemas/units.ts';
import { git, hg } from '../../test/support/run.ts';
import { gitClient } from '../clients/git.ts';
import { hgClient } from '../clients/hg.ts';
import { borrowGit, branch, gitHistory, gitLargeFiles } from '../inputs/git.ts';
import { copyHg, hgHistory, hgLargeFiles } from '../inputs/hg.ts';
import { comparePush, type Push } from './compare-push.ts';
import { type Context, scaled, type Scenario } from './scenario.ts';
import { compareSshPushes } from './ssh-push.ts';

const levelWithStock = 1;

const generatedGit = (context: Context) => gitHistory(context.cache, scaled(400_000, context));
const largeGitFiles = (context: Context) => ({ count: 16, size: scaled(64 * MiB, context) });
const generatedHg = (context: Context) => hgHistory(context.cache, scaled(5000, context));
const formatCount = (count: string | number) => Number(count).toLocaleString('en');

async function gitObjects(source: string): Promise<string> {
  return `${formatCount(await git(source, 'rev-list', '--objects', '--count', branch))} objects`;
}

async function hgChangesets(source: string): Promise<string> {
  return `${formatCount(Number(await hg(source, 'log', '--rev', 'tip', '--template', '{rev}')) + 1)} changesets`;
}

function pushScenario(name: string, prepare: (context: Context) => Promise<Push>): Scenario {
  return { name, run: async (context) => comparePush(context, await prepare(context)) };
}

export const generatedPushes: Scenario[] = [
  pushScenario('git-history', async (context) => {
    const source = await generatedGit(context);
    const title = `git, generated history of ${await gitObjects(source)}`;
    return { title, client: gitClient, source, slowLink: true };
  }),

  pushScenario('git-large', async (context) => {
    const files = largeGitFiles(context);
    const source = await gitLargeFiles(context.cache, files);
    const title = `git, ${formatBytes(files.count * files.size)} of large files`;
    return { title, client: gitClient, source, targetRatio: 2 };
  }),

  {
    name: 'git-ssh',
    onRequest: true,
    async run(context) {
      const history = await generatedGit(context);
      const files = largeGitFiles(context);
      return compareSshPushes(context, {
        [`git over SSH, generated history of ${await gitObjects(history)}`]: history,
        [`git over SSH, ${formatBytes(files.count * files.size)} of large files`]: await gitLargeFiles(
          context.cache,
          files,
        ),
      });
    },
  },

  pushScenario('hg-history', async (context) => {
    const source = await generatedHg(context);
    const title = `hg, generated history of ${await hgChangesets(source)}`;
    return { title, client: hgClient, source, slowLink: true, targetRatio: 1.3 };
  }),

  pushScenario('hg-large', async (context) => {
    const files = { count: 16, size: scaled(32 * MiB, context) };
    const source = await hgLargeFiles(context.cache, files);
    const title = `hg, ${formatBytes(files.count * files.size)} of large files`;
    return { title, client: hgClient, source, targetRatio: 1.8 };
  }),

  pushScenario('hg-commit', async (context) => {
    const source = await generatedHg(context);
    const title = 'hg, one commit';
    return { title, client: hgClient, source, lastCommitOnly: true, targetRatio: levelWithStock };
  }),
];

export const namedRepoPush: Scenario = {
  ...pushScenario('repo', async ({ repo, ref, scratch }) => {
    if (repo === undefined) throw new Error('the repo scenario needs --repo');
    const source = join(scratch, 'source');
    if (existsSync(join(repo, '.hg'))) {
      await copyHg(source, repo, ref);
      const title = `hg, real history of ${await hgChangesets(source)}`;
      return { title, client: hgClient, source, slowLink: true, targetRatio: levelWithStock };
    }
    await borrowGit(source, repo, ref ?? 'HEAD');
    const title = `git, real history of ${await gitObjects(source)}`;
    return { title, client: gitClient, source, slowLink: true, targetRatio: 2.2 };
  }),
  onRequest: true,
};
