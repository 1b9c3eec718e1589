import type { AppError } from '../../../../schemas/errors.ts';
import { refusedUploadLimit } from '../../../../schemas/settings/push-limits.ts';
import { MiB } from '../../../../schemas/units.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import { forEachPaced, toSetPaced } from '../../../base/system/pace.ts';
import type { RepoRequest } from '../../../vcs/contract/backend.ts';
import type { Push, StagedHistory, Upload } from '../../../vcs/contract/push.ts';
import { fullRefName, type RefMove } from '../../../vcs/contract/refs.ts';
import type { Git } from '../repo/git-program.ts';
import type { RepoConfig } from '../repo/repo-config.ts';
import { CommandList } from './commands.ts';
import { Reporter } from './reporter.ts';
import { type PackParts, stagePack } from './stage.ts';

export interface PushStream {
  git: Git;
  config: RepoConfig;
  upload: ByteReader;
  declaredSize: number | undefined;
  /** `upload` is inflated as it is read. */
  isCompressed?: boolean;
}

/** Clients compress only small pushes, while a bomb would keep zlib busy for minutes after its refusal. */
const MOST_INFLATED_IN_VAIN = 64 * MiB;

const METER_TITLES = {
  receiving: 'Indexing objects',
  resolving: 'Resolving deltas',
  checking: 'Checking connectivity',
};

/** The protocol of a client's push, from its command list to its status report. */
export class ReceivePack {
  readonly #list = new CommandList();
  readonly reporter = new Reporter(this.#list);
  readonly #parts: PackParts;
  readonly #stream: PushStream;
  readonly #upload: ByteReader;
  #listState: 'unread' | 'broken' | 'whole' = 'unread';

  constructor(parts: PackParts, stream: PushStream) {
    this.#parts = parts;
    this.#stream = stream;
    this.#upload = new ByteReader(this.#noticeEnd(stream.upload));
  }

  /** Never rejects: every outcome goes to the reporter. */
  async run(repoRequest: RepoRequest): Promise<void> {
    const { reporter } = this;
    let reported: Promise<void> | undefined;
    const upload: Upload = {
      body: this.#upload,
      declaredSize: this.#stream.declaredSize,
      onOutput: (bytes) => reporter.say(bytes),
      onOutcome: ({ failure }) => {
        if (!failure) reported = reporter.status();
      },
    };
    try {
      const outcome = await repoRequest.receive(upload, (push) => this.#stage(push));
      await reported;
      if (outcome.failure) await this.#reportFailure(outcome.failure, outcome.moves);
    } finally {
      reporter.end();
    }
  }

  async #stage(push: Push): Promise<StagedHistory> {
    const { git, config } = this.#stream;
    await this.#readList(push.body);
    return stagePack(this.#parts, push, {
      git,
      config,
      list: this.#list,
      skipPack: () => this.#finishUpload(),
      onProgress: (phase, done, total) => this.reporter.progress(METER_TITLES[phase], done, total),
    });
  }

  async #readList(body: ByteReader): Promise<void> {
    this.#listState = 'broken';
    await this.#list.read(body, this.#stream.config.objectFormat, this.#parts.settings);
    this.#listState = 'whole';
  }

  async *#noticeEnd(body: ByteReader): AsyncGenerator<Buffer> {
    yield* body;
    this.reporter.uploadOver();
  }

  /** git reads our reply only once it has sent everything. */
  #finishUpload(): Promise<void> {
    const { isCompressed } = this.#stream;
    return this.#upload.discard(
      isCompressed ? MOST_INFLATED_IN_VAIN : refusedUploadLimit(this.#parts.settings),
    );
  }

  async #reportFailure(failure: AppError, moves: RefMove[]): Promise<void> {
    // The first line says how the client wants to be answered.
    if (this.#listState === 'unread') await this.#readList(this.#upload).catch(() => {});
    await this.#finishUpload();
    this.reporter.abandonMeter();
    if (this.#listState !== 'whole') return this.reporter.fatal(failure.message);
    const moved = await toSetPaced(moves, fullRefName);
    await forEachPaced(this.#list.commands, (command) => {
      if (moved.has(command.ref)) command.refusal = 'moved, but a later step failed on the server';
    });
    await this.#list.refuseAll('push refused');
    await this.reporter.status(failure.message);
  }
}
