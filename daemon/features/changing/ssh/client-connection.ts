import type { AuthContext, Connection, ServerChannel, Session } from 'ssh2';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { KeyRef, Keys } from '../../../model/accounts/keys.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import { ChannelPipe } from './channel-pipe.ts';
import type { ClientSocket } from './client-socket.ts';
import type { Clustered } from './commands.ts';
import type { RunningCommands } from './running-commands.ts';
import { admitSshKey, matchKey, noteSignIn } from './sign-in.ts';

export interface ConnectionParts {
  settings: Settings;
  log: Log;
  authenticator: Authenticator;
  users: Users;
  keys: Keys;
  running: RunningCommands;
  clustered?: Clustered | undefined;
}

/** Commands at once on a shared connection, as in OpenSSH. Its client opens another when refused. */
const MOST_SESSIONS = 10;
/** Requests that fail no try: the opening one, and the question and the signature of the right key. */
const FREE_REQUESTS = 3;
/** ssh2 cuts its writes to the size that a client states, and would never finish for a size of zero. */
const SMALLEST_PACKET = 1024;

/** One client, from its first byte. ssh2 refuses whatever has no listener here: terminals, forwarding, subsystems. */
export class ClientConnection {
  readonly link: ClientSocket;
  readonly #parts: ConnectionParts;
  readonly #pipes = new Set<ChannelPipe>();
  /** Runs until the user is admitted, and then whenever no command does. */
  #deadline: NodeJS.Timeout;
  #key: KeyRef | undefined;
  #requests = 0;
  #sessions = 0;
  isAdmitted = false;

  constructor(parts: ConnectionParts, link: ClientSocket) {
    this.link = link;
    this.#parts = parts;
    const { socket } = link;
    this.#deadline = setTimeout(() => socket.destroy(), parts.settings.ssh_sign_in_timeout);
    socket.once('close', () => {
      clearTimeout(this.#deadline);
      for (const pipe of this.#pipes) pipe.cancel();
    });
  }

  /** Call once the client has said that it speaks SSH. */
  attach(client: Connection): void {
    const { socket, address } = this.link;
    this.link.follow(client);
    socket.on('data', () => {
      if (this.link.isFlooded || [...this.#pipes].some((pipe) => pipe.isFlooded)) socket.destroy();
    });
    client.on('error', ({ message: reason }) => {
      this.#parts.log.debug({ address, reason }, 'SSH connection failed');
      // Not at once, so that the client is still told of a mismatch of algorithms.
      setImmediate(() => socket.destroy());
    });
    client.on('authentication', (request) => {
      const { clustered } = this.#parts;
      if (!clustered || request.method !== 'publickey') this.#authenticate(request);
      else void clustered.catchUp().then(() => socket.destroyed || this.#authenticate(request));
    });
    client.on('session', (accept, reject) => {
      if (this.#sessions < MOST_SESSIONS) this.#openSession(accept());
      else reject();
    });
  }

  /** The name before the `@` means nothing: the key names the user. */
  #authenticate(request: AuthContext): void {
    const { socket, address } = this.link;
    if (++this.#requests > this.#parts.settings.ssh_max_tries + FREE_REQUESTS) {
      if (!socket.destroyed)
        this.#parts.log.warn({ address }, 'too many SSH keys tried (setting ssh_max_tries)');
      return void socket.destroy();
    }
    if (request.method !== 'publickey') return request.reject(['publickey']);
    const key = matchKey(this.#parts, request);
    if (!key) return request.reject(['publickey']);
    if (request.signature) this.#signIn(key);
    request.accept();
  }

  /** A user at a forbidden address gets far enough to be told so, on the time and the count of a stranger. */
  #signIn(key: KeyRef): void {
    this.#key = key;
    this.isAdmitted = noteSignIn(this.#parts, this.#admit, this.link.address);
    if (!this.isAdmitted) return;
    clearTimeout(this.#deadline);
    this.#deadline = setTimeout(() => {
      if (this.#pipes.size === 0) this.link.socket.destroy();
    }, this.#parts.settings.idle_timeout);
  }

  readonly #admit = (): Caller => admitSshKey(this.#parts, this.#key, this.link.address);

  #openSession(session: Session): void {
    const env = new Map<string, string>();
    let pipe: ChannelPipe | undefined;
    const start = (channel: ServerChannel | undefined, line?: string): void => {
      // A second command in one session gets no channel.
      if (!channel) return;
      if ((channel.outgoing as { packetSize: number }).packetSize < SMALLEST_PACKET)
        return void this.link.socket.destroy();
      pipe = new ChannelPipe(
        this.link.carry(channel),
        this.link.address,
        env,
        this.#parts.settings.idle_timeout,
      );
      channel.stderr.on('error', () => pipe?.cancel());
      void this.#run(pipe, line);
    };
    this.#sessions++;
    // ssh2 never forgets a session that ran nothing, so such a one keeps its place.
    session.on('close', () => {
      if (pipe) this.#sessions--;
      pipe?.cancel();
    });
    session.on('env', (accept, reject, { key, val }) => {
      if (key !== 'GIT_PROTOCOL') return reject?.();
      env.set(key, val);
      accept?.();
    });
    session.on('shell', (accept) => start(accept()));
    session.on('exec', (accept, _reject, { command }) => start(accept(), command));
  }

  /** Never rejects. */
  async #run(pipe: ChannelPipe, line: string | undefined): Promise<void> {
    this.#pipes.add(pipe);
    await this.#parts.running.run({ key: this.#key, line, pipe, admit: this.#admit });
    this.#pipes.delete(pipe);
    if (this.isAdmitted && !this.link.socket.destroyed) this.#deadline.refresh();
  }
}
