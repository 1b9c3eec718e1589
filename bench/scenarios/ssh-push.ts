import { basename, join } from 'node:path';
import { git } from '../../test/support/run.ts';
import { makeKey, sshOptions } from '../../test/support/ssh.ts';
import type { Client } from '../clients/client.ts';
import { gitClient } from '../clients/git.ts';
import { branch } from '../inputs/git.ts';
import type { Server } from '../servers/server.ts';
import { startSshd } from '../servers/sshd.ts';
import { noSamples, timePush } from './compare-push.ts';
import { pushRows, type PushSamples } from './push-rows.ts';
import type { Context, Outcome } from './scenario.ts';
import { type BySide, faliroFor, inTurn, type Side, warmUp } from './sides.ts';

/** Both servers have the same host key, and let in the same user key. */
async function startSshServers(context: Context): Promise<{ servers: BySide<Server>; client: Client }> {
  const { scratch } = context;
  const [hostKey, userKey] = await Promise.all([makeKey(scratch, 'host'), makeKey(scratch, 'user')]);
  const stock = await startSshd(join(scratch, 'stock'), hostKey.file, userKey.file);
  context.defer(() => stock.stop());
  const settings = { ssh_enabled: 'true', ssh_port: '0', ssh_host_keys: hostKey.file };
  const daemon = await faliroFor(context, 'faliro', settings);
  await daemon.rpc('user.addSshKey', { publicKey: userKey.publicKey });
  const { server } = await daemon.rpc<{ server: { port: number } }>('site.getSsh', {});

  const faliro: Server = {
    ...daemon,
    async createTarget(type) {
      const { path } = await daemon.createTarget(type);
      return { path, url: `ssh://git@127.0.0.1:${server.port}/${basename(path)}` };
    },
  };
  const ssh = ['ssh', ...sshOptions(userKey.file, hostKey.publicKey)].join(' ');
  const client: Client = {
    ...gitClient,
    async push(source, url) {
      await git(source, '-c', `core.sshCommand=${ssh}`, 'push', url, branch);
    },
  };
  return { servers: { stock, faliro }, client };
}

/** Pushes each source, given by its title, to Faliro's SSH server and to OpenSSH with stock git. */
export async function compareSshPushes(context: Context, sources: Record<string, string>): Promise<Outcome> {
  const { servers, client } = await startSshServers(context);
  for (const [, server] of inTurn<Side, Server>(servers)) await warmUp(server, client, context.cache);
  const measured: Record<string, PushSamples> = {};
  for (const [title, source] of Object.entries(sources)) {
    const expected = await client.summarize(source);
    const samples = noSamples(servers);
    for (let run = 0; run < context.runs; run++)
      for (const [side, server] of inTurn<Side, Server>(servers, run))
        samples[side]!.push(await timePush(server, { title, client, source }, expected));
    measured[title] = samples;
  }
  const rows = Object.entries(measured).flatMap(([title, samples]) => pushRows(title, samples));
  return { rows, samples: measured };
}
