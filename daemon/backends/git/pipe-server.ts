import { Readable } from 'node:stream';
import { ByteReader } from '../../base/system/byte-reader.ts';
import type { OpenRequest, PipeCall, RepoRequest } from '../../vcs/contract/backend.ts';
import type { Pipe } from '../../vcs/contract/pipe.ts';
import type { PullStep } from '../../vcs/contract/rules.ts';
import { watchReply } from '../../vcs/contract/watch-reply.ts';
import { peekOpening, pullStepOf, readFetchRequest, readProtocol } from './fetch/fetch-request.ts';
import type { FetchCall } from './fetch/fetches.ts';
import { hasPush, hasRequest, pushRequest, section } from './protocol/pipe-requests.ts';
import { advertiseForPush } from './receive/advertise.ts';
import { ReceivePack } from './receive/receive-pack.ts';
import { Git } from './repo/git-program.ts';
import { hidingReviewRefs } from './repo/refs.ts';
import type { ServingParts } from './smart-http.ts';

const NO_OPENING = { opening: '', isWhole: false };

/** Git's protocol as it is spoken over SSH; see gitprotocol-pack(5) and gitprotocol-v2(5). */
export class PipeServer {
  readonly #parts: ServingParts;

  constructor(parts: ServingParts) {
    this.#parts = parts;
  }

  claim(service: string | undefined, [repoPath, ...rest]: string[]): PipeCall | undefined {
    if (repoPath === undefined || rest.length > 0) return undefined;
    if (service === 'upload-pack') return { repoPath, serve: (pipe, open) => this.#fetch(pipe, open) };
    if (service === 'receive-pack') return { repoPath, serve: (pipe, open) => this.#push(pipe, open) };
    return undefined;
  }

  async #push(pipe: Pipe, openRequest: OpenRequest): Promise<void> {
    const { configs, refFiles } = this.#parts;
    const greeted = await openRequest('write');
    await greeted.admitPush();
    const shown = await this.#gitOf(greeted);
    const hiding = hidingReviewRefs(await configs.of(shown), greeted.rules);
    for (const bytes of await advertiseForPush(shown, hiding, refFiles)) await pipe.write(bytes);
    if (!(await hasPush(pipe.input))) return;

    const repoRequest = await openRequest('write');
    const git = await this.#gitOf(repoRequest);
    const config = hidingReviewRefs(await configs.of(git), repoRequest.rules);
    const upload = new ByteReader(pushRequest(pipe.input, config.objectFormat));
    const receivePack = new ReceivePack(this.#parts, { git, config, upload, declaredSize: undefined });
    const running = receivePack.run(repoRequest);
    try {
      for await (const bytes of receivePack.reporter.output.iterator({ destroyOnReturn: false }))
        await pipe.write(bytes as Buffer);
    } finally {
      await running;
    }
  }

  /** In protocol 2 each request stands alone, as over HTTP. The older ones are one conversation with git. */
  async #fetch(pipe: Pipe, openRequest: OpenRequest): Promise<void> {
    const { protocol, isVersion2 } = readProtocol(pipe.env.get('GIT_PROTOCOL'));
    const answer = (
      step: PullStep,
      fetch: Pick<FetchCall, 'request' | 'isStateful'>,
      opening = NO_OPENING,
    ): Promise<boolean> =>
      this.#answer(pipe, openRequest, step, {
        ...fetch,
        ...opening,
        protocol,
        signal: pipe.signal,
        tell: (line) => pipe.tell(line),
      });
    if (!isVersion2) {
      await answer('start', {
        request: Readable.from(pipe.input, { objectMode: false }),
        isStateful: true,
      });
      return;
    }
    let isSound = await answer('greeting', { request: undefined });
    while (isSound && (await hasRequest(pipe.input))) {
      const body = new ByteReader(section(pipe.input));
      const step = await pullStepOf(body, true);
      const opening = await peekOpening(body);
      isSound = await answer(
        step,
        { request: await readFetchRequest(body, this.#parts.scratchDir) },
        opening,
      );
    }
  }

  /** Returns whether all went well. If not, the client has been told. */
  async #answer(
    pipe: Pipe,
    openRequest: OpenRequest,
    step: PullStep,
    fetch: Omit<FetchCall, 'git'>,
  ): Promise<boolean> {
    let isSound = false;
    try {
      const repoRequest = await openRequest('read');
      const stream = this.#parts.fetches.serve(repoRequest, {
        ...fetch,
        git: await this.#gitOf(repoRequest),
      });
      const end = await repoRequest.rules.beginPullStep(step);
      for await (const bytes of watchReply(stream, (isWhole) => end((isSound = isWhole))))
        await pipe.write(bytes);
      return isSound;
    } finally {
      fetch.request?.destroy();
    }
  }

  #gitOf({ repo }: RepoRequest): Promise<Git> {
    return Git.at(this.#parts.settings.git_path, repo.path);
  }
}
