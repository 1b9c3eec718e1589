import { pipeline, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import { AppError, errorKinds } from '../../../schemas/errors.ts';
import { type HttpReply, type HttpRequest, textReply } from '../../base/http/exchange.ts';
import { ByteReader } from '../../base/system/byte-reader.ts';
import type { RepoRequest, SavedRequest, WireCall } from '../../vcs/contract/backend.ts';
import { watchReply } from '../../vcs/contract/watch-reply.ts';
import { peekOpening, pullStepOf, readFetchRequest, readProtocol } from './fetch/fetch-request.ts';
import type { Fetches } from './fetch/fetches.ts';
import { errorLine, FLUSH, pktLine } from './protocol/pkt-line.ts';
import { advertiseForPush } from './receive/advertise.ts';
import { ReceivePack } from './receive/receive-pack.ts';
import type { PackParts } from './receive/stage.ts';
import { Git } from './repo/git-program.ts';
import { hidingReviewRefs } from './repo/refs.ts';

export type ServingParts = PackParts & {
  scratchDir: string;
  fetches: Fetches;
};

/** Git's smart HTTP; see gitprotocol-http(5). */
export class SmartHttp {
  readonly #parts: ServingParts;

  constructor(parts: ServingParts) {
    this.#parts = parts;
  }

  claim(request: HttpRequest): WireCall | undefined {
    const [, repoPath, endpoint] =
      /^(.+)\/(info\/refs|git-upload-pack|git-receive-pack)$/.exec(request.path) ?? [];
    if (!repoPath || !endpoint) return undefined;
    const isDiscovery = endpoint === 'info/refs';
    const service = isDiscovery ? new URLSearchParams(request.query).get('service') : endpoint;
    if (service !== 'git-upload-pack' && service !== 'git-receive-pack') {
      throw new AppError(
        'invalid_input',
        "only Git's smart protocol is served: the request names no known service",
      );
    }
    // A page on another site can send neither this content type nor, then, a push.
    const type = `application/x-${service}-request`;
    if (!isDiscovery && (request.method !== 'POST' || request.headers.get('content-type') !== type)) {
      throw new AppError('invalid_input', `${service} takes a POST of ${type}`);
    }

    const isPush = service === 'git-receive-pack';
    return {
      repoPath,
      needs: isPush ? 'write' : 'read',
      takesRedirect: true,
      serve: async (repoRequest) => {
        const git = await Git.at(this.#parts.settings.git_path, repoRequest.repo.path);
        const body = await (isPush
          ? this.#push(request, repoRequest, git, isDiscovery)
          : this.#fetch(request, repoRequest, git, isDiscovery));
        return replyWith(`application/x-${service}-${isDiscovery ? 'advertisement' : 'result'}`, body);
      },
      // git prints a plain-text body that answers its first request.
      refuse: ({ code, message }) => Promise.resolve(textReply(errorKinds[code].http, message)),
    };
  }

  async answerSaved(request: SavedRequest, repoRequest: RepoRequest): Promise<HttpReply> {
    const type = 'application/x-git-receive-pack-request';
    if (request.endpoint !== '/git-receive-pack' || request.headers.get('content-type') !== type)
      throw new AppError(
        'invalid_input',
        `this is no request of git: it pushes ${type} to /git-receive-pack`,
      );
    const git = await Git.at(this.#parts.settings.git_path, repoRequest.repo.path);
    return replyWith(
      'application/x-git-receive-pack-result',
      await this.#receive(request, request.size, repoRequest, git),
    );
  }

  async #push(
    request: HttpRequest,
    repoRequest: RepoRequest,
    git: Git,
    isDiscovery: boolean,
  ): Promise<HttpReply['body']> {
    if (isDiscovery) {
      await repoRequest.admitPush();
      const config = hidingReviewRefs(await this.#parts.configs.of(git), repoRequest.rules);
      const refs = await advertiseForPush(git, config, this.#parts.refFiles);
      const pieces = [serviceHeading('git-receive-pack'), ...refs];
      // A short list leaves in one packet.
      return refs.length > 2 ? Readable.from(pieces) : Buffer.concat(pieces);
    }

    const length = request.headers.get('content-length');
    return this.#receive(request, length === undefined ? undefined : Number(length), repoRequest, git);
  }

  async #receive(
    request: Pick<HttpRequest, 'headers' | 'body'>,
    size: number | undefined,
    repoRequest: RepoRequest,
    git: Git,
  ): Promise<HttpReply['body']> {
    const config = hidingReviewRefs(await this.#parts.configs.of(git), repoRequest.rules);
    const upload = decodedBody(request);
    // Before a large upload git sends a lone flush, to learn whether it must authenticate.
    if ((await upload.peek(4)).equals(FLUSH)) return '';
    const isCompressed = upload !== request.body;
    const declaredSize = isCompressed ? undefined : size;
    const receivePack = new ReceivePack(this.#parts, { git, config, upload, declaredSize, isCompressed });
    const running = receivePack.run(repoRequest);
    // Only a reply that is sent whole closes the connection on a client that is still uploading.
    if ((await receivePack.reporter.started) === 'early') return buffer(receivePack.reporter.output);
    return (async function* () {
      try {
        yield* receivePack.reporter.output.iterator({ destroyOnReturn: false });
      } finally {
        await running;
      }
    })();
  }

  async #fetch(
    request: HttpRequest,
    repoRequest: RepoRequest,
    git: Git,
    isDiscovery: boolean,
  ): Promise<HttpReply['body']> {
    const { protocol, isVersion2 } = readProtocol(request.headers.get('git-protocol'));
    const body = isDiscovery ? undefined : decodedBody(request);
    if ((await body?.peek(5))?.equals(FLUSH)) return '';
    const step = await pullStepOf(body, isVersion2);
    const opening = await peekOpening(body);
    const wants = body && (await readFetchRequest(body, this.#parts.scratchDir));
    const stream = this.#parts.fetches.serve(repoRequest, {
      ...opening,
      git,
      protocol,
      request: wants,
      signal: request.signal,
    });
    try {
      repoRequest.confirmPlace();
      const end = await repoRequest.rules.beginPullStep(step);
      return watchReply(isDiscovery && !isVersion2 ? headed(stream) : stream, end);
    } catch (error) {
      wants?.destroy();
      // Past its first request, git shows only the number of an HTTP status.
      if (!isDiscovery && error instanceof AppError) return errorLine(error.message);
      throw error;
    }
  }
}

async function* headed(advertisement: AsyncGenerator<Buffer, boolean>): AsyncGenerator<Buffer, boolean> {
  yield serviceHeading('git-upload-pack');
  return yield* advertisement;
}

const serviceHeading = (service: string): Buffer => Buffer.concat([pktLine(`# service=${service}\n`), FLUSH]);

const replyWith = (contentType: string, body: HttpReply['body']): HttpReply => ({
  status: 200,
  headers: { 'content-type': contentType, 'cache-control': 'no-store' },
  body,
});

function decodedBody({ headers, body }: Pick<HttpRequest, 'headers' | 'body'>): ByteReader {
  const encoding = headers.get('content-encoding') ?? 'identity';
  if (encoding === 'identity') return body;
  if (encoding !== 'gzip' && encoding !== 'x-gzip')
    throw new AppError('invalid_input', 'Content-Encoding must be gzip');
  return new ByteReader(gunzip(body));
}

async function* gunzip(body: ByteReader): AsyncGenerator<Buffer> {
  try {
    // Errors reach us through the stream that is returned.
    yield* pipeline(body, createGunzip({ chunkSize: 64 * 1024 }), () => {});
  } catch (error) {
    throw error instanceof AppError ? error : new AppError('corrupt_input', 'the request is not valid gzip');
  }
}
