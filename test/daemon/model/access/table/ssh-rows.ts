// Every SSH command. An exit code stands in for the status.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import ssh2 from 'ssh2';
import { declaredArguments } from '../../../../../daemon/backends/hg/protocol/pipe-requests.ts';
import { atEnd } from '../../../../support/fixtures.ts';
import { hgRequest } from '../../../features/changing/ssh/support.ts';
import { hgArguments, type Reply } from '../wire.ts';
import { daemon, type Person } from './cast.ts';
import { hgCommands } from './hg-rows.ts';
import type { Row } from './row.ts';

export const { port, commands: sshCommands } = (await daemon.rpc('site.getSsh')).server;
const connections = new Map<Person, Promise<any>>();

async function connect({ sshKeyFile }: Person) {
  const client = new ssh2.Client();
  atEnd(() => client.end());
  client.connect({ host: '127.0.0.1', port, username: 'git', privateKey: readFileSync(sshKeyFile!) });
  await once(client, 'ready');
  return client.setNoDelay(true);
}

/** Without `line`, asks for a shell. */
async function run(who: Person, line: string | undefined, input: string): Promise<Reply> {
  if (!connections.has(who)) connections.set(who, connect(who));
  const client = await connections.get(who)!.catch((error) => error);
  if (client instanceof Error) return { status: 255, text: client.message };
  // Listeners go on at once: a short command can end within the packet that opens it.
  const start = (done) => {
    const opened = (error, channel) =>
      done(
        error,
        channel &&
          Promise.all([once(channel, 'exit'), ...[channel, channel.stderr].map(buffer), channel.end(input)]),
      );
    return line === undefined ? client.shell(false, opened) : client.exec(line, opened);
  };
  const [[status], ...streams]: any = await promisify(start)();
  return { status, text: Buffer.concat(streams.slice(0, 2)).toString('latin1') };
}

function row(needs: Row['needs'], line: string | undefined, served: RegExp, input = ''): Row {
  return {
    name: `ssh ${line ?? 'without a command'}`,
    needs,
    type: line?.startsWith('hg') ? 'hg' : 'git',
    ask: (who, repo) => run(who, line?.replace('{repo}', repo), input),
    served,
    refused: /^255 All configured authentication methods failed|^1 \s*abort: .*(denied|may not connect from)/,
  };
}

const hgRows = hgCommands.map(({ name, needs, args = {}, upload }): Row => {
  const others = declaredArguments.get(name)!.includes('*') ? '* 0\n' : '';
  const frames = upload ? `${upload.length}\n${upload.toString()}0\n` : '';
  const input = hgRequest(name, hgArguments(args), others) + frames;
  const plain = row(needs, 'hg -R {repo} serve --stdio', /^0 ./s, input);
  return { ...plain, name: `${plain.name} (${name})` };
});

export const sshRows: Row[] = [
  row('credentials', undefined, /^0 Hello/),
  row('credentials', 'echo hello', /^1 abort: this server only clones/),
  row('credentials', 'git-upload-archive {repo}', /^1 abort: this server only clones/),
  ...['git-', 'git '].flatMap((start) => [
    row('read', `${start}upload-pack {repo}`, /^0 .*refs\/heads\/main/s, '0000'),
    row('write', `${start}receive-pack {repo}`, /^0 .*report-status/s, '0000'),
  ]),
  row('read', 'git-lfs-authenticate {repo} download', /^0 .*Faliro-LFS/),
  row('write', 'git-lfs-authenticate {repo} upload', /^0 .*Faliro-LFS/),
  ...hgRows,
];
