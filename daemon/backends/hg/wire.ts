import { AppError, errorKinds } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { refusedUploadLimit } from '../../../schemas/settings/push-limits.ts';
import type { HttpReply, HttpRequest } from '../../base/http/exchange.ts';
import { KeyNeeded } from '../../model/accounts/key-needed.ts';
import type { RepoRequest, SavedRequest, WireCall } from '../../vcs/contract/backend.ts';
import type { Answers } from './answers.ts';
import { isDownload, isWrite, readCommand, type WireCommand } from './protocol/command.ts';
import { PushForecast } from './protocol/push-forecast.ts';
import { PLAIN_MEDIA, statusReply, wireReply } from './protocol/replies.ts';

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
  // hg hides the text of a 401.
  if (error instanceof KeyNeeded) return new AppError('forbidden', error.message);
  if (errorKinds[error.code].http !== 401 || !headers.has('x-hgargs-post') || !command.payloadSize)
    return undefined;
  return new AppError('forbidden', 'the upload came without a valid password; push again to be asked for it');
}

/** Mercurial's wire protocol over HTTP. */
export class Wire {
  readonly #settings: Settings;
  readonly #answers: Answers;
  readonly #forecast: PushForecast;

  constructor(settings: Settings, answers: Answers) {
    this.#settings = settings;
    this.#answers = answers;
    this.#forecast = new PushForecast(settings.cluster_url !== '');
  }

  async claim(request: HttpRequest): Promise<WireCall | undefined> {
    const length = request.headers.get('content-length');
    const command = await readCommand(
      request,
      this.#settings.hg_max_arguments_size,
      length === undefined ? undefined : Number(length),
    );
    if (!command) return undefined;
    const announcesPush = this.#forecast.announcesPush(request, command);
    return {
      repoPath: request.path,
      needs: isWrite(command) || announcesPush ? 'write' : 'read',
      // hg looks up its password by the address that it is at. So it must have sent that, or be sure not to push.
      takesRedirect:
        isDownload(command) || (command.name === 'capabilities' && request.headers.has('authorization')),
      serve: async (repoRequest) => {
        if (announcesPush) await repoRequest.admitPush();
        const reply = await this.#serve(request, command, repoRequest);
        return repoRequest.canWrite ? closing(reply) : reply;
      },
      refuse: (error) => {
        const instead = cannotRetry(request, command, error);
        if (instead && !request.headers.has('authorization')) this.#forecast.expectRetry(request);
        return this.#refuse(request, instead ?? error);
      },
    };
  }

  async answerSaved(saved: SavedRequest, repoRequest: RepoRequest): Promise<HttpReply> {
    const command =
      saved.endpoint === '' && (await readCommand(saved, this.#settings.hg_max_arguments_size, saved.size));
    if (!command) throw new AppError('invalid_input', 'this is no request of hg');
    return this.#serve({ ...saved, method: 'POST' }, command, repoRequest);
  }

  async #serve(
    request: Pick<HttpRequest, 'method' | 'headers' | 'body'>,
    command: WireCommand,
    repoRequest: RepoRequest,
  ): Promise<HttpReply> {
    const isUpload =
      request.method === 'POST' && request.headers.get('content-type')?.startsWith(PLAIN_MEDIA);
    // A web page can make a browser send its stored password, but not this content type.
    if (isWrite(command) && !isUpload)
      throw new AppError('invalid_input', `an unknown or writing command needs a POST of ${PLAIN_MEDIA}`);
    const client = { transport: 'http', upload: request.body } as const;
    return wireReply(await this.#answers.answer(command, repoRequest, client));
  }

  async #refuse(request: HttpRequest, error: AppError): Promise<HttpReply> {
    // hg reads the reply only after its upload, and may report an early close as a reset.
    await request.body.discard(refusedUploadLimit(this.#settings));
    return statusReply(error);
  }
}
