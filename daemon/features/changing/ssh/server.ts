import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { AppError, systemErrorCode } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { normalAddress } from '../../../base/http/networks.ts';
import { InFlight } from '../../../base/system/in-flight.ts';
import type { Users } from '../../../model/accounts/users.ts';
import { rateLimitKeyOf } from '../../../model/permissions/networks.ts';
import { ClientConnection, type ConnectionParts } from './client-connection.ts';
import { ClientSocket } from './client-socket.ts';
import type { CommandParts } from './commands.ts';
import { type HostKey, loadHostKeys } from './host-keys.ts';
import ssh2, { type Algorithms, type CipherAlgorithm, type Server } from 'ssh2';
import { RunningCommands } from './running-commands.ts';

const KEEP_ALIVE_MS = 30_000;

/** ssh2 works on the daemon's thread, so whatever is slow there is left out: large groups, and compression. */
const ALGORITHMS: Algorithms = {
  kex: [
    'curve25519-sha256',
    'curve25519-sha256@libssh.org',
    'ecdh-sha2-nistp256',
    'ecdh-sha2-nistp384',
    'ecdh-sha2-nistp521',
  ],
  hmac: ['hmac-sha2-256-etm@openssh.com', 'hmac-sha2-512-etm@openssh.com', 'hmac-sha2-256', 'hmac-sha2-512'],
  compress: ['none'],
};

function createProtocol(settings: Settings, hostKeys: HostKey[]): Server {
  try {
    return new ssh2.Server({
      ident: 'Faliro',
      hostKeys: hostKeys.map(({ privateKey }) => privateKey),
      algorithms: { ...ALGORITHMS, cipher: settings.ssh_ciphers as CipherAlgorithm[] },
      keepaliveInterval: KEEP_ALIVE_MS,
      keepaliveCountMax: Math.ceil(settings.idle_timeout / KEEP_ALIVE_MS),
    });
  } catch (error) {
    const setting = 'ssh_ciphers';
    throw new AppError('invalid_input', `${setting}: ${(error as Error).message}`, { setting });
  }
}

interface Parts extends CommandParts {
  users: Users;
}

/** Listens for SSH clients. It accepts the sockets itself, so that its limits hold from the first byte. */
export class SshServer {
  readonly hostKeys: Omit<HostKey, 'privateKey'>[];
  port = 0;
  readonly #parts: ConnectionParts;
  readonly #protocol: Server;
  readonly #listener = createServer({ noDelay: true }, (socket) => this.#accept(socket));
  /** By the client's address and port, which is all that ssh2 tells of its socket. */
  readonly #connections = new Map<string, ClientConnection>();
  readonly #sockets = new InFlight<Socket>();

  static async start(parts: Parts): Promise<SshServer> {
    const server = new SshServer(parts, await loadHostKeys(parts));
    await server.#listen();
    return server;
  }

  private constructor(parts: Parts, hostKeys: HostKey[]) {
    this.hostKeys = hostKeys.map(({ publicKey, fingerprint }) => ({ publicKey, fingerprint }));
    this.#parts = { ...parts, running: new RunningCommands(parts) };
    this.#protocol = createProtocol(parts.settings, hostKeys);
    this.#protocol.on('connection', (client, { ip, port }) => {
      const connection = this.#connections.get(`${ip} ${port}`);
      if (connection) connection.attach(client);
      else client.on('error', () => {}).end();
    });
  }

  /** Takes no more connections, and waits for the running commands. */
  drain(timeoutMs: number): Promise<void> {
    this.#listener.close();
    return this.#parts.running.drain(timeoutMs, this.#sockets);
  }

  close(): Promise<void> {
    this.#listener.close();
    return this.#parts.running.close(this.#sockets);
  }

  async #listen(): Promise<void> {
    const { settings, log } = this.#parts;
    const host = settings.ssh_host || settings.host;
    try {
      await once(this.#listener.listen(settings.ssh_port, host), 'listening');
    } catch (error) {
      const problem = `cannot listen for SSH on ${host} port ${settings.ssh_port} (${systemErrorCode(error)})`;
      throw new AppError('unavailable', `${problem}; see the settings ssh_host and ssh_port`);
    }
    this.#listener.on('error', (error) => log.error({ error }, 'cannot accept an SSH connection'));
    this.port = (this.#listener.address() as AddressInfo).port;
    const fingerprints = this.hostKeys.map(({ fingerprint }) => fingerprint);
    log.info({ host, port: this.port, fingerprints }, 'SSH started');
  }

  #accept(socket: Socket): void {
    const { remoteAddress, remotePort } = socket;
    const name = `${remoteAddress} ${remotePort}`;
    if (!remoteAddress || this.#connections.has(name)) return void socket.destroy();
    const address = normalAddress(remoteAddress) ?? remoteAddress;
    if (!this.#hasRoomFor(address)) {
      this.#parts.log.warn({ address }, 'SSH connection dropped (setting ssh_max_unauthenticated)');
      return void socket.destroy();
    }
    this.#connections.set(name, new ClientConnection(this.#parts, new ClientSocket(socket, address)));
    this.#sockets.add(socket);
    socket.once('close', () => {
      this.#connections.delete(name);
      this.#sockets.delete(socket);
    });
    this.#protocol.injectSocket(socket);
  }

  #hasRoomFor(address: string): boolean {
    const most = this.#parts.settings.ssh_max_unauthenticated;
    const strangers = [...this.#connections.values()].filter(({ isAdmitted }) => !isAdmitted);
    const client = rateLimitKeyOf(address);
    return (
      strangers.length < most &&
      strangers.filter(({ link }) => rateLimitKeyOf(link.address) === client).length < most / 2
    );
  }
}
