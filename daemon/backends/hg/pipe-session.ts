import { buffer } from 'node:stream/consumers';
import { AppError } from '../../../schemas/errors.ts';
import { refusedUploadLimit } from '../../../schemas/settings/push-limits.ts';
import { ByteReader } from '../../base/system/byte-reader.ts';
import { explainError } from '../../base/system/log.ts';
import type { BackendParts, OpenRequest, PipeCall } from '../../vcs/contract/backend.ts';
import type { Pipe } from '../../vcs/contract/pipe.ts';
import type { Answers } from './answers.ts';
import type { HgPool } from './process/pool.ts';
import { batchedIn, isWrite, type WireCommand } from './protocol/command.ts';
import { declaredArguments, readArguments, readLine, readUpload } from './protocol/pipe-requests.ts';
import { type Answer, ERROR_MEDIA } from './protocol/replies.ts';
import { abortParts, BUNDLE_END, BUNDLE_START } from './protocol/reply-bundle.ts';

type Parts = Pick<BackendParts, 'settings' | 'log'> & { answers: Answers; pool: HgPool };

/** All that a session remembers. No client can set this variable. */
const CAPABILITIES = 'HG_PROTOCAPS';
const UPLOADS = new Set(['unbundle', 'putlfile']);
/** In place of a length: hg shows what is on standard error, and aborts. */
const SEE_STANDARD_ERROR = Buffer.from('\n');

function framed(value: string | Buffer): Buffer {
  const bytes = Buffer.from(value);
  return Buffer.concat([Buffer.from(`${bytes.length}\n`), bytes]);
}

/** Only the exact line that hg sends: any other option of `hg` could run a program. */
export function claimCommand(parts: Parts, args: string[]): PipeCall | undefined {
  const [option, repoPath = '', ...rest] = args;
  if (option !== '-R' || rest.length !== 2) return undefined;
  if (rest[0] !== 'serve' || rest[1] !== '--stdio') return undefined;
  return { repoPath, serve: (pipe, openRequest) => new PipeSession(parts, pipe, openRequest).serve() };
}

/** Mercurial's wire protocol over SSH. The session holds no process: each command borrows one, as over HTTP. */
class PipeSession {
  readonly #parts: Parts;
  readonly #pipe: Pipe;
  readonly #openRequest: OpenRequest;
  #clientCapabilities: string[];
  /** What the client takes the next bytes for, which decides how it can be told of a failure. */
  #expects: 'length' | 'bundle' | 'rest' = 'length';

  constructor(parts: Parts, pipe: Pipe, openRequest: OpenRequest) {
    this.#parts = parts;
    this.#pipe = pipe;
    this.#clientCapabilities = pipe.env.get(CAPABILITIES)?.split(' ') ?? [];
    this.#openRequest = openRequest;
  }

  async serve(): Promise<void> {
    const pipe = this.#pipe;
    for (let name = await readLine(pipe.input); name; name = await readLine(pipe.input)) {
      try {
        await this.#serveCommand(name);
        pipe.checkpoint?.({ [CAPABILITIES]: this.#clientCapabilities.join(' ') });
      } catch (error) {
        pipe.signal.throwIfAborted();
        if (this.#expects === 'length') await pipe.write(SEE_STANDARD_ERROR);
        if (this.#expects !== 'bundle') throw error;
        const { message } = explainError(error, this.#parts.log);
        return pipe.write(Buffer.concat([BUNDLE_START, abortParts(message), BUNDLE_END]));
      }
    }
  }

  async #serveCommand(name: string): Promise<void> {
    const { settings, pool } = this.#parts;
    const pipe = this.#pipe;
    this.#expects = 'length';
    const declared =
      declaredArguments.get(name) ??
      new Map(await pool.call('commands', (await this.#openRequest('read')).repo.path)).get(name);
    // That is how the protocol says "unknown command".
    if (declared === undefined) return pipe.write(framed(''));
    const args = await readArguments(pipe.input, declared, settings.hg_max_arguments_size);
    if (name === 'protocaps') {
      this.#clientCapabilities = args.get('caps')!.split(' ', 100);
      return pipe.write(framed('OK'));
    }
    const command: WireCommand = {
      name,
      args,
      batched: batchedIn(name, args),
      clientCapabilities: this.#clientCapabilities,
      payloadSize: undefined,
    };
    if (UPLOADS.has(name)) return this.#receive(command);
    if (name === 'getbundle' && args.get('bundlecaps')?.includes('HG2')) this.#expects = 'bundle';
    const { body } = await this.#answer(command, new ByteReader([]));
    await (Buffer.isBuffer(body) ? pipe.write(framed(body)) : this.#stream(body));
  }

  /** hg uploads only once it is told to, so a refusal before that costs it nothing. */
  async #receive(command: WireCommand): Promise<void> {
    const pipe = this.#pipe;
    let isInvited = false;
    const invite = async (): Promise<void> => {
      isInvited = true;
      await pipe.write(framed(''));
    };
    const upload = new ByteReader(this.#upload(command, invite));
    let answer: Answer;
    try {
      answer = await this.#answer(command, upload);
    } catch (error) {
      // hg reads again only after its upload.
      if (isInvited) await upload.discard(refusedUploadLimit(this.#parts.settings));
      throw error;
    }
    if (!Buffer.isBuffer(answer.body)) return this.#stream(answer.body);
    // The result is a number on a line, and then what was printed.
    const [result = '', ...printed] = answer.body.toString().split('\n');
    await pipe.tell(printed.join('\n'));
    await pipe.write(Buffer.concat([framed(''), framed(result)]));
  }

  async *#upload({ name }: WireCommand, invite: () => Promise<void>): AsyncGenerator<Buffer> {
    await invite();
    const upload = new ByteReader(readUpload(this.#pipe.input));
    if (name === 'unbundle' && (await upload.peek(3)).toString('latin1') === 'HG2') this.#expects = 'bundle';
    yield* upload;
  }

  async #answer(command: WireCommand, upload: ByteReader): Promise<Answer> {
    const repoRequest = await this.#openRequest(isWrite(command) ? 'write' : 'read');
    const client = { transport: 'ssh', upload, tell: (line: string) => this.#pipe.tell(line) } as const;
    const answer = await this.#parts.answers.answer(command, repoRequest, client);
    const { mediaType, body } = answer;
    if (mediaType !== ERROR_MEDIA) return answer;
    const lines = (Buffer.isBuffer(body) ? body : await buffer(body)).toString().trimEnd().split('\n');
    const reason = lines.pop()!;
    await this.#pipe.tell(lines.map((line) => `${line}\n`).join(''));
    throw new AppError('conflict', reason);
  }

  async #stream(chunks: AsyncIterable<Buffer>): Promise<void> {
    this.#expects = 'rest';
    for await (const chunk of chunks) await this.#pipe.write(chunk);
  }
}
