import { join } from 'node:path';
import type { Client } from '../clients/client.ts';
import { gitHistory } from '../inputs/git.ts';
import { hgHistory } from '../inputs/hg.ts';
import { flushDisks } from '../measure/timing.ts';
import { type Faliro, startFaliro } from '../servers/faliro.ts';
import { type Gitea, hasGitea, startGitea } from '../servers/gitea.ts';
import type { Server } from '../servers/server.ts';
import { startStock } from '../servers/stock.ts';
import type { Context } from './scenario.ts';

export type Side = 'stock' | 'gitea' | 'faliro';

/** Gitea takes part only in Git's work, and only when it is on PATH. */
export interface BySide<Value> {
  stock: Value;
  gitea?: Value | undefined;
  faliro: Value;
}

export interface Servers extends BySide<Server> {
  gitea?: Gitea | undefined;
  faliro: Faliro;
}

/** The entries that are not undefined, rotated by `run`, so that each takes a turn at going first. */
export function inTurn<Name extends string, Value>(
  sides: Partial<Record<Name, Value | undefined>>,
  run = 0,
): [Name, Value][] {
  const present = Object.entries(sides).filter(([, value]) => value !== undefined) as [Name, Value][];
  const first = run % present.length;
  return [...present.slice(first), ...present.slice(0, first)];
}

export const mapSides = <From, To>(sides: BySide<From>, change: (value: From) => To): BySide<To> => ({
  stock: change(sides.stock),
  gitea: sides.gitea === undefined ? undefined : change(sides.gitea),
  faliro: change(sides.faliro),
});

/** Every timed step starts on an idle machine. */
export async function untilIdle(server: Server): Promise<void> {
  await server.settle();
  await flushDisks();
}

/** A real server has been running for a while, so loading code and starting workers is not timed. */
export async function warmUp(server: Server, client: Client, cache: string): Promise<void> {
  const source = await (client.type === 'git' ? gitHistory(cache, 200) : hgHistory(cache, 20));
  await client.push(source, (await server.createTarget(client.type)).url);
  await server.settle();
}

function stoppedLater<Started extends Server>(context: Context, server: Started): Started {
  context.defer(() => server.stop());
  return server;
}

/** Starts a daemon in the scratch folder `name`, and stops it when the scenario ends. `--set` overrides `settings`. */
export const faliroFor = async (
  context: Context,
  name = 'faliro',
  settings: Record<string, string> = {},
): Promise<Faliro> =>
  stoppedLater(context, await startFaliro(join(context.scratch, name), { ...settings, ...context.set }));

export async function startServers(context: Context, client: Client): Promise<Servers> {
  const { scratch, cache } = context;
  const withGitea = client.type === 'git' && (await hasGitea());
  const servers = {
    stock: stoppedLater(context, await startStock(client.type, join(scratch, 'stock'))),
    gitea: withGitea ? stoppedLater(context, await startGitea(join(scratch, 'gitea'))) : undefined,
    faliro: await faliroFor(context),
  };
  for (const [, server] of inTurn<Side, Server>(servers)) await warmUp(server, client, cache);
  return servers;
}
