// In a cluster, a command runs on the node that the client has reached until it needs the leader. From its last
// checkpoint on, it then goes there as one HTTP request: its input is the body, and the reply has the relay's frames.

import { PassThrough } from 'node:stream';
import { AppError } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { Route } from '../../../base/http/http-server.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import type { KeyRef } from '../../../model/accounts/keys.ts';
import type { Pipe } from '../../../vcs/contract/pipe.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { bytesOf, type Forward, peerPath, peerRequest } from '../../cluster/requests/calls.ts';
import { Replay } from '../../cluster/requests/replay.ts';
import { type Scope, noLongerLeader } from '../../cluster/scopes/scopes.ts';
import {
  type Clustered,
  type CommandParts,
  type CommandRequest,
  reportFailure,
  runCommand,
} from './commands.ts';
import { exitFrame, frameHeader, readFrames, STREAMS } from './relay-protocol.ts';
import { admitSshKey } from './sign-in.ts';

const NAME = 'ssh';
const SIGN_IN_MS = 1000;

interface Session {
  key: KeyRef | undefined;
  line: string | undefined;
  env: [string, string][];
}

/** A client's pipe, which can be given to the command anew while that has written nothing since its last checkpoint. */
class RestartablePipe implements Pipe {
  readonly env: Map<string, string>;
  readonly peerAddress: string;
  readonly signal: AbortSignal;
  input = new ByteReader([]);
  readonly #client: Pipe;
  readonly #cluster: Cluster;
  readonly #limit: number;
  #replay: Replay;
  #scope: Scope | undefined;
  #hasWritten = false;

  constructor(client: Pipe, cluster: Cluster, limit: number) {
    [this.env, this.peerAddress, this.signal] = [new Map(client.env), client.peerAddress, client.signal];
    [this.#client, this.#cluster, this.#limit] = [client, cluster, limit];
    this.#replay = new Replay(client.input, limit);
  }

  /** Without a scope, the leader runs the command. */
  restart(scope?: Scope): this {
    if (this.#hasWritten) throw noLongerLeader();
    [this.#scope, this.input] = [scope, this.#replay.reader(scope)];
    return this;
  }

  checkpoint(env: Record<string, string>): void {
    for (const [name, value] of Object.entries(env)) this.env.set(name, value);
    for (const chunk of this.input.takeUnread().reverse()) this.#client.input.unread(chunk);
    [this.#replay, this.#hasWritten] = [new Replay(this.#client.input, this.#limit), false];
    this.#scope!.isChanging = false;
    this.restart(this.#scope);
  }

  async write(bytes: Uint8Array): Promise<void> {
    await this.#mayLeave();
    this.#hasWritten = true;
    await this.#client.write(bytes);
  }

  async tell(text: string): Promise<void> {
    await this.#mayLeave();
    await this.#client.tell(text);
  }

  async #mayLeave(): Promise<void> {
    const scope = this.#scope!;
    if (scope.needsLeader || scope.isOver) throw noLongerLeader();
    await this.#cluster.scopes.whenLogged(scope);
  }
}

export const openClustered = (parts: CommandParts, cluster: Cluster): Clustered & { route: Route } => ({
  run: (request) => runInCluster(parts, cluster, request),
  catchUp: () => cluster.router.confirm(SIGN_IN_MS).catch(() => {}),
  route: tunnelRoute(parts),
});

function runInCluster(parts: CommandParts, cluster: Cluster, request: CommandRequest): Promise<number> {
  const { key, line, pipe: client } = request;
  const { signal, peerAddress } = client;
  const pipe = new RestartablePipe(client, cluster, parts.settings.hg_max_arguments_size + 4 * MiB);
  async function there(forward: Forward): Promise<number> {
    const session: Session = { key: key && { kind: key.kind, id: key.id }, line, env: [...pipe.env] };
    const headers = new Map([
      [NAME, JSON.stringify(session)],
      ['transfer-encoding', 'chunked'],
    ]);
    const reply = await forward('peers', {
      ...peerRequest(NAME, signal),
      headers,
      peerAddress,
      body: pipe.restart().input,
    });
    if (reply.status !== 200) throw new AppError('unavailable', (await bytesOf(reply)).toString().trim());
    const frames =
      reply.body instanceof Uint8Array ? [reply.body as Buffer] : (reply.body as AsyncIterable<Buffer>);
    return readFrames(new ByteReader(frames), (stream, bytes) =>
      stream === STREAMS.stdout ? client.write(bytes) : client.tell(bytes.toString()),
    );
  }
  const here = (scope: Scope): Promise<number> =>
    runCommand(parts, {
      ...request,
      pipe: pipe.restart(scope),
      confirm: () => cluster.router.confirm(),
    }).then(() => 0);
  return cluster.router.dispatch({ signal, here, there });
}

/** The leader's end. Only nodes reach it, and they have checked the client's signature. */
function tunnelRoute(parts: CommandParts): Route {
  return async ({ path, headers, body, peerAddress, signal }) => {
    if (path !== peerPath(NAME)) return undefined;
    parts.store.requireLeader();
    const { key, line, env } = JSON.parse(headers.get(NAME)!) as Session;
    const frames = new PassThrough().on('error', () => {});
    const send = (stream: 'stdout' | 'stderr', bytes: Uint8Array): Promise<void> =>
      new Promise((resolve, reject) => {
        signal.throwIfAborted();
        if (bytes.length === 0) return resolve();
        const left = (): void => reject(signal.reason);
        signal.addEventListener('abort', left);
        frames.write(Buffer.concat([frameHeader(stream, bytes.length), bytes]), () => {
          signal.removeEventListener('abort', left);
          resolve();
        });
      });
    const pipe: Pipe = {
      input: body,
      env: new Map(env),
      peerAddress,
      signal,
      write: (bytes) => send('stdout', bytes),
      tell: (text) => send('stderr', Buffer.from(text)),
    };
    void runCommand(parts, { key, line, pipe, admit: () => admitSshKey(parts, key, peerAddress) })
      .then(
        () => 0,
        (error: unknown) => reportFailure(parts, pipe, error),
      )
      .then((code) => frames.end(exitFrame(code)));
    return { status: 200, body: frames };
  };
}
