#!/usr/bin/env node
// The system's OpenSSH runs this three times for each connection, so it loads next to nothing.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { join, resolve } from 'node:path';
import { readFrames, type RelayRequest, STREAMS } from '../features/changing/ssh/relay-protocol.ts';

const USAGE = `Lets the system's OpenSSH serve Faliro's repositories. In sshd_config:

  AuthorizedKeysCommand /usr/bin/env faliro-ssh keys DATA_FOLDER %u %k
`;

async function open(dataDir: string, request: RelayRequest): Promise<Socket> {
  try {
    // A socket's path must be short.
    process.chdir(join(dataDir, 'run'));
    const socket = connect({ path: 'openssh', allowHalfOpen: true });
    await once(socket, 'connect');
    socket.write(`${JSON.stringify(request)}\n`);
    return socket;
  } catch (error) {
    throw new Error(
      (error as NodeJS.ErrnoException).code === 'EACCES'
        ? "this account cannot reach Faliro; it must be the daemon's own user"
        : 'Faliro is not running, or its setting openssh_user is empty',
      { cause: error },
    );
  }
}

const quoted = (word: string): string => `'${word.replaceAll("'", String.raw`'\''`)}'`;

/** Prints a line of `authorized_keys` for a key that Faliro knows; see sshd(8). */
async function printKey(dataDir: string, account: string, key: string): Promise<number> {
  let type = '';
  const socket = await open(dataDir, { key, account });
  const exitCode = await readFrames(socket, (_, bytes) => (type += bytes.toString()));
  const command = [process.execPath, process.argv[1]!, 'serve', dataDir, key].map(quoted).join(' ');
  if (type) process.stdout.write(`restrict,command="${command.replaceAll('"', '\\"')}" ${type} ${key}\n`);
  return exitCode;
}

/** The forced command. */
async function serve(dataDir: string, key: string): Promise<number> {
  const { SSH_CONNECTION = '', SSH_ORIGINAL_COMMAND: command, GIT_PROTOCOL: gitProtocol } = process.env;
  const socket = await open(dataDir, {
    key,
    session: { address: SSH_CONNECTION.split(' ')[0]!, command, gitProtocol },
  });
  process.stdin.pipe(socket);
  // The client has left.
  for (const stream of [process.stdin, process.stdout, process.stderr])
    stream.on('error', () => process.exit(1));
  return readFrames(socket, (stream, bytes) => {
    const output = stream === STREAMS.stdout ? process.stdout : process.stderr;
    return new Promise((done) => output.write(bytes, done));
  });
}

async function main([action, folder = '', ...rest]: string[]): Promise<number> {
  if (action === 'keys' && rest.length === 2) return printKey(resolve(folder), rest[0]!, rest[1]!);
  if (action === 'serve' && rest.length === 1) return serve(resolve(folder), rest[0]!);
  const isAsked = action === '--help' || action === '-h';
  (isAsked ? process.stdout : process.stderr).write(USAGE);
  return isAsked ? 0 : 2;
}

process.exit(
  await main(process.argv.slice(2)).catch((error: unknown) => {
    process.stderr.write(`abort: ${(error as Error).message}\n`);
    return 1;
  }),
);
