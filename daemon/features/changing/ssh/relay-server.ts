import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { AppError } from '../../../../schemas/errors.ts';
import { KiB } from '../../../../schemas/units.ts';
import { normalAddress } from '../../../base/http/networks.ts';
import type { DataFolder } from '../../../base/store/data-folder.ts';
import { InFlight } from '../../../base/system/in-flight.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import { type Channel, ChannelPipe } from './channel-pipe.ts';
import type { CommandParts } from './commands.ts';
import { exitFrame, frameHeader, type RelayRequest } from './relay-protocol.ts';
import { RunningCommands } from './running-commands.ts';
import { admitSshKey, noteSignIn, typeOf, usableKey } from './sign-in.ts';

/** Holds an RSA key of 16,384 bits and a command line. */
const LONGEST_REQUEST = 64 * KiB;

interface Parts extends CommandParts {
  folder: DataFolder;
  users: Users;
}

function channelOf(socket: Socket): Channel {
  const send: Channel['send'] = (stream, bytes, done) => {
    socket.cork();
    socket.write(frameHeader(stream, bytes.length));
    socket.write(bytes, done);
    socket.uncork();
  };
  // The command ends the connection, as closing it here could cut off the reply to a client that still sends.
  return {
    input: socket,
    send,
    exit: (code) => void socket.end(exitFrame(code)),
  };
}

/** Undefined if the first line is no request. What follows it stays in the socket. */
function readRequest(socket: Socket): Promise<RelayRequest | undefined> {
  let received = Buffer.alloc(0);
  return new Promise<RelayRequest | undefined>((resolve) => {
    const take = (chunk: Buffer): void => {
      received = Buffer.concat([received, chunk]);
      const end = received.indexOf('\n');
      if (end < 0 && received.length <= LONGEST_REQUEST) return;
      socket
        .off('data', take)
        .pause()
        .unshift(received.subarray(end + 1));
      resolve(Promise.resolve().then(() => JSON.parse(received.toString('utf8', 0, end)) as RelayRequest));
    };
    socket.on('data', take).once('end', () => resolve(undefined));
  }).catch(() => undefined);
}

/** Answers `faliro-ssh`, which the system's OpenSSH runs. That has checked the client's signature. */
export class RelayServer {
  readonly #parts: Parts;
  readonly #running: RunningCommands;
  readonly #listener = createServer({ allowHalfOpen: true }, (socket) => void this.#accept(socket));
  readonly #sockets = new InFlight<Socket>();

  static async start(parts: Parts): Promise<RelayServer> {
    const server = new RelayServer(parts);
    await once(server.#listener.listen(parts.folder.opensshSocket), 'listening');
    server.#listener.on('error', (error) =>
      parts.log.error({ error }, 'cannot accept a connection of faliro-ssh'),
    );
    return server;
  }

  private constructor(parts: Parts) {
    this.#parts = parts;
    this.#running = new RunningCommands(parts);
  }

  /** Takes no more connections, and waits for the running commands. */
  drain(timeoutMs: number): Promise<void> {
    this.#listener.close();
    return this.#running.drain(timeoutMs, this.#sockets);
  }

  close(): Promise<void> {
    this.#listener.close();
    return this.#running.close(this.#sockets);
  }

  async #accept(socket: Socket): Promise<void> {
    const { settings } = this.#parts;
    this.#sockets.add(socket);
    socket.on('error', () => {}).once('close', () => this.#sockets.delete(socket));
    const request = await readRequest(socket);
    if (typeof request?.key !== 'string' || socket.destroyed) return void socket.destroy();
    await this.#parts.clustered?.catchUp();
    const blob = Buffer.from(request.key, 'base64');
    const key = usableKey(this.#parts, blob);
    const { session } = request;
    const channel = channelOf(socket);
    if (!session) {
      if (key && request.account === settings.openssh_user)
        channel.send('stdout', Buffer.from(typeOf(blob)), () => {});
      socket.resume();
      return channel.exit(0);
    }

    const address = normalAddress(session.address) ?? '';
    const env = new Map(session.gitProtocol ? [['GIT_PROTOCOL', session.gitProtocol]] : []);
    const pipe = new ChannelPipe(channel, address, env, settings.idle_timeout);
    socket.once('close', () => pipe.cancel());
    const admit = (): Caller => {
      if (!address)
        throw new AppError('forbidden', 'OpenSSH has not said where the client is (SSH_CONNECTION)');
      return admitSshKey(this.#parts, key, address);
    };
    noteSignIn(this.#parts, admit, address);
    await this.#running.run({ key, line: session.command, pipe, admit });
  }
}
