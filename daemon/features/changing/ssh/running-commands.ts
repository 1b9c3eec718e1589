import type { Socket } from 'node:net';
import { InFlight } from '../../../base/system/in-flight.ts';
import type { ChannelPipe } from './channel-pipe.ts';
import { type CommandParts, type CommandRequest, reportFailure, runCommand } from './commands.ts';

const CLEAN_UP_MS = 30_000;
const LAST_BYTES_MS = 2000;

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
    const parts = this.#parts;
    const running = parts.clustered?.run(request) ?? runCommand(parts, request).then(() => 0);
    pipe.end(await running.catch((error: unknown) => reportFailure(parts, pipe, error)));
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
