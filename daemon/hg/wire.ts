import { AppError, errorKinds } from '../../schemas/errors.ts';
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

/**
 * While hg bundles, its connection may time out. It then sends its upload again on a new one, but if the
 * arguments are in the body it does not rewind, and hangs. So a pusher gets no connection to keep.
 */
const closing = (reply: HttpReply): HttpReply => ({
  ...reply,
  headers: { ...reply.headers, connection: 'close' },
});

/** A 401 would make hg hang in the same way. */
function cannotRetry({ headers }: HttpRequest, command: WireCommand, error: AppError): AppError | undefined {
  if (errorKinds[error.code].http !== 401 || !headers.has('x-hgargs-post') || !command.payloadSize)
    return undefined;
  return new AppError('forbidden', 'the upload came without a valid password; push again to be asked for it');
}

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
        const reply = await this.#serve(request, command, visit);
        return visit.canWrite ? closing(reply) : reply;
      },
      refuse: (error) => this.#refuse(request, cannotRetry(request, command, error) ?? error),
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
