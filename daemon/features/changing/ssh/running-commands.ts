import type { Socket } from 'node:net';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { InFlight } from '../../../base/system/in-flight.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Keys } from '../../../model/accounts/keys.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { RepoRequests } from '../../../vcs/requests/repo-requests.ts';
import type { ChannelPipe } from './channel-pipe.ts';
import { type CommandRequest, runCommand } from './commands.ts';

const CLEAN_UP_MS = 30_000;
const LAST_BYTES_MS = 2000;

export interface CommandParts {
  settings: Settings;
  log: Log;
  instanceKey: InstanceKey;
  siteUrl: SiteUrl;
  authenticator: Authenticator;
  keys: Keys;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  pushes: Pushes;
  repoRequests: RepoRequests;
}

/** The commands of all of a server's connections. */
export class RunningCommands {
  readonly #parts: CommandParts;
  readonly #pipes = new InFlight<ChannelPipe>();

  constructor(parts: CommandParts) {
    this.#parts = parts;
  }

  /** Never rejects. */
  async run(request: CommandRequest & { pipe: ChannelPipe }): Promise<void> {
    const { pipe } = request;
    this.#pipes.add(pipe);
    let exitCode = 0;
    try {
      await runCommand(this.#parts, request);
    } catch (error) {
      exitCode = 1;
      const { message } = explainError(pipe.signal.reason ?? error, this.#parts.log);
      await pipe.tell(`abort: ${message}\n`).catch(() => {});
    }
    pipe.end(exitCode);
    this.#pipes.delete(pipe);
  }

  /** Waits for the commands, and then briefly for their last bytes to leave. */
  async drain(timeoutMs: number, sockets: InFlight<Socket>): Promise<void> {
    for (const pipe of this.#pipes) pipe.hurry();
    if (await this.#pipes.emptied(timeoutMs)) await sockets.emptied(LAST_BYTES_MS);
  }

  async close(sockets: InFlight<Socket>): Promise<void> {
    for (const socket of sockets) socket.destroy();
    await this.#pipes.emptied(CLEAN_UP_MS);
  }
}
