import { sign } from 'node:crypto';
import type { BaseAgent, Client, ClientChannel, ConnectConfig } from 'ssh2';
import { AppError } from '../../../../../schemas/errors.ts';
import { networkFailure, type Outbound } from '../../../../base/outbound/outbound.ts';
import { fingerprintOf } from '../../../../model/accounts/public-key.ts';
import { privateKeyOf, publicKeyOf } from './ssh-identity.ts';

const SSH_PORT = 22;
const HANDSHAKE_MS = 30_000;
const MOST_MESSAGE = 2000;

export interface SshTarget {
  /** With the user's name. */
  url: URL;
  seed: string;
  /** A fingerprint. */
  hostKey: string;
}

export interface ConnectOptions {
  outbound: Outbound;
  idleMs: number;
  signal: AbortSignal;
}

/** The host was reached and let us in, but the command failed there. */
export class CommandFailed extends AppError {
  constructor(url: URL, said: string) {
    super('remote_failed', `${url.host} says: ${said}`, { field: 'url' });
  }
}

interface RunningCommand {
  channel: ClientChannel;
  /** Once its output has been read. Never rejects; undefined if all went well. */
  failure: Promise<AppError | undefined>;
}

/** Settles when we are signed in. `onError` hears of what goes wrong afterwards. */
async function connect(
  url: URL,
  { outbound, idleMs, signal }: ConnectOptions,
  config: ConnectConfig,
  onError: (error: Error) => void = () => {},
): Promise<Client> {
  const [{ default: ssh2 }, sock] = [await import('ssh2'), await outbound.connect(url, SSH_PORT, signal)];
  sock.setTimeout(idleMs, () => sock.destroy(new Error('it fell silent')));
  const client = new ssh2.Client().on('error', onError);
  return new Promise((resolve, reject) => {
    const fail = (error: Error): void => {
      sock.destroy();
      reject(error);
    };
    client.on('ready', () => resolve(client)).on('error', fail);
    client.on('close', () => fail(new Error('it broke the connection')));
    client.connect({ ...config, sock, readyTimeout: HANDSHAKE_MS });
  });
}

/** The fingerprint that the host shows now. It does not sign in. */
export async function readHostKey(url: URL, options: ConnectOptions): Promise<string> {
  let shown: string | undefined;
  const hostVerifier = (key: Buffer): boolean => {
    shown = fingerprintOf(key);
    return false;
  };
  await connect(url, options, { username: 'faliro', hostVerifier }).catch((error: unknown) => {
    if (!shown) throw networkFailure(url, error);
  });
  return shown!;
}

/** ssh2 reads no key in a form that Node writes, so it is asked to have an agent sign. */
async function agentWith(seed: string): Promise<BaseAgent> {
  const { default: ssh2 } = await import('ssh2');
  class Agent extends ssh2.BaseAgent<string> {
    getIdentities(answer: (error: null, keys: string[]) => void): void {
      answer(null, [publicKeyOf(seed)]);
    }
    sign(_key: unknown, data: Buffer, ...rest: unknown[]): void {
      (rest.at(-1) as (error: null, signature: Buffer) => void)(null, sign(null, data, privateKeyOf(seed)));
    }
  }
  return new Agent();
}

/** Runs one command, on a connection of its own. */
export async function runOverSsh(
  { url, seed, hostKey }: SshTarget,
  options: ConnectOptions,
  command: string,
  env: Record<string, string> = {},
): Promise<RunningCommand> {
  let [shown, broken]: [string, Error?] = [hostKey];
  const username = decodeURIComponent(url.username);
  const config = {
    username,
    agent: await agentWith(seed),
    hostVerifier: (key: Buffer) => (shown = fingerprintOf(key)) === hostKey,
  };
  const refusal = (words: string, field = 'url'): AppError =>
    new AppError('remote_failed', `${url.host} ${words}`, { field });
  const client = await connect(url, options, config, (error) => (broken = error)).catch((error: unknown) => {
    if (shown !== hostKey)
      throw refusal(
        `shows the host key ${shown}, and ${hostKey} is pinned; nothing was sent to it`,
        'hostKey',
      );
    if (error instanceof Error && 'level' in error && error.level === 'client-authentication')
      throw refusal(`does not let \`${username}\` in with the key ${publicKeyOf(seed)}`);
    throw networkFailure(url, error);
  });

  const channel = await new Promise<ClientChannel>((resolve, reject) =>
    client.exec(command, { env }, (error, opened) => (error ? reject(error) : resolve(opened))),
  ).catch((error: unknown) => {
    client.destroy();
    throw networkFailure(url, error);
  });
  let said = '';
  channel.stderr
    .setEncoding('utf8')
    .on('data', (text: string) => (said = (said + text).slice(-MOST_MESSAGE)));
  const failure = new Promise<AppError | undefined>((resolve) =>
    channel.on('close', (exitCode: unknown) => {
      client.end();
      if (exitCode === 0) resolve(undefined);
      else if (broken) resolve(networkFailure(url, broken));
      else resolve(said.trim() ? new CommandFailed(url, said.trim()) : undefined);
    }),
  );
  return { channel, failure };
}
