import { basename } from 'node:path';
import { Client, type Dispatcher } from 'undici';
import { gitClient } from '../clients/git.ts';
import { gitHistory } from '../inputs/git.ts';
import { secondsOf } from '../measure/timing.ts';
import type { Server } from '../servers/server.ts';
import { giteaTarget, medianOf } from './push-rows.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';
import { inTurn, startServers, untilIdle } from './sides.ts';

type Call = () => Promise<void>;

/** One client on one connection asks for a repository that has history. */
async function prepareCall(
  context: Context,
  server: Server,
  requestFor: (path: string) => Dispatcher.RequestOptions,
): Promise<Call> {
  const target = await server.createTarget('git');
  await gitClient.push(await gitHistory(context.cache, 200), target.url);
  await untilIdle(server);
  const { origin, pathname } = new URL(target.url);
  const client = new Client(origin);
  context.defer(() => client.close());
  const request = requestFor(pathname);
  return async () => {
    const { statusCode, body } = await client.request(request);
    const text = await body.text();
    if (statusCode !== 200 || !text.includes(`"${basename(pathname)}"`))
      throw new Error(`the call failed: ${text}`);
  };
}

async function compareCalls(context: Context): Promise<Outcome> {
  const { gitea, faliro } = await startServers(context, gitClient);
  const calls = {
    gitea:
      gitea &&
      (await prepareCall(context, gitea, (path) => ({
        method: 'GET',
        path: `/api/v1/repos${path}`,
        headers: { authorization: `token ${gitea.token}` },
      }))),
    faliro: await prepareCall(context, faliro, (path) => ({
      method: 'POST',
      path: '/_admin/api',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({
        id: 1,
        api_key: faliro.endpoint.key,
        method: 'get_repo',
        args: { repoid: basename(path) },
      }),
    })),
  };
  const count = scaled(2000, context);
  const samples = { gitea: gitea && ([] as { seconds: number }[]), faliro: [] as { seconds: number }[] };
  // Run 0 only warms up.
  for (let run = 0; run <= context.runs; run++) {
    for (const [host, call] of inTurn(calls, run)) {
      const seconds = await secondsOf(async () => {
        for (let made = 0; made < count; made++) await call();
      });
      if (run > 0) samples[host]!.push({ seconds });
    }
  }
  const rate = (each?: { seconds: number }[]): string =>
    each ? (count / medianOf(each, 'seconds')).toFixed(0) : '';
  const work = 'API calls for one repository, from one client';
  const cells = { Work: work, Gitea: rate(samples.gitea), Faliro: rate(samples.faliro) };
  return { rows: [{ table: 'Calls a second', cells }, ...giteaTarget(work, samples)], samples };
}

export const apiCalls: Scenario = { name: 'api', run: compareCalls };
