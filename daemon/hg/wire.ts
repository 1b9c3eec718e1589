import type { AppError } from '../../schemas/errors.ts';
import { refusedUploadLimit } from '../../schemas/push-limits.ts';
import type { Settings } from '../../schemas/settings/index.ts';
import type { HttpReply, HttpRequest } from '../http/exchange.ts';
import type { Visit, WireCall } from '../vcs/backend.ts';
import { isDownload, isWrite, pullStepOf, readCommand, type WireCommand } from './command.ts';
import { readLargefiles } from './largefiles.ts';
import { PushForecast } from './push-forecast.ts';
import { statusReply } from './replies.ts';
import type { Reads } from './serve-read.ts';
import type { Writes } from './serve-write.ts';
import type { WireTask } from './tasks.ts';

/** Mercurial's wire protocol over HTTP. */
export class Wire {
  readonly #settings: Settings;
  readonly #reads: Reads;
  readonly #writes: Writes;
  readonly #forecast = new PushForecast();

  constructor(settings: Settings, reads: Reads, writes: Writes) {
    this.#settings = settings;
    this.#reads = reads;
    this.#writes = writes;
  }

  async claim(request: HttpRequest): Promise<WireCall | undefined> {
    const command = await readCommand(request, this.#settings.hg_max_arguments_size);
    if (!command) return undefined;
    const announcesPush = this.#forecast.announcesPush(request, command);
    return {
      repoPath: request.path,
      needs: isWrite(command) || announcesPush ? 'write' : 'read',
      serve: async (visit) => {
        if (announcesPush) await visit.rules.admitPush();
        return this.#serve(request, command, visit);
      },
      refuse: (error) => this.#refuse(request, error),
    };
  }

  async #serve(request: HttpRequest, command: WireCommand, visit: Visit): Promise<HttpReply> {
    const client = [request.peerAddress, visit.username ?? ''].map(encodeURIComponent);
    const task: WireTask = {
      path: visit.repo.path,
      call: {
        command: command.name,
        args: [...command.args],
        commandsRun: [...new Set([command.name, ...command.batched])],
        clientCapabilities: command.clientCapabilities,
        clientUrl: `remote:http:${client.join(':')}`,
      },
      hooks: { env: visit.hookEnv, entries: visit.rules.hgrcHooks(), timeoutMs: this.#settings.hook_timeout },
    };
    if (isWrite(command)) return this.#writes.serve(request, command, visit, task);
    visit.rules.admitQuery();
    const largefiles = await readLargefiles(command, visit.repo.path);
    if (largefiles) return largefiles;
    return isDownload(command)
      ? this.#reads.download(task, visit.signal, await visit.rules.beginPullStep(pullStepOf(command)))
      : this.#reads.query(task, visit.signal);
  }

  async #refuse(request: HttpRequest, error: AppError): Promise<HttpReply> {
    // hg reads the reply only after its upload, and may report an early close as a reset.
    await request.body.discard(refusedUploadLimit(this.#settings));
    return statusReply(error);
  }
}
