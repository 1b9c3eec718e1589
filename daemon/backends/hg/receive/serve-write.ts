import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../../schemas/errors.ts';
import { Budget } from '../../../base/system/budget.ts';
import type { ByteReader } from '../../../base/system/byte-reader.ts';
import type { BackendParts, RepoRequest } from '../../../vcs/contract/backend.ts';
import { callerOf, type Push, type StagedHistory } from '../../../vcs/contract/push.ts';
import { HookOutput } from '../../../vcs/staging/hook-output.ts';
import type { LargeFileIntake } from '../../../vcs/staging/large-files.ts';
import { largeFileStore } from '../protocol/large-file-store.ts';
import type { HgPool } from '../process/pool.ts';
import { SMALL_TASK_BYTES } from '../process/process.ts';
import { clientUrlOf, type WireTask } from '../process/tasks.ts';
import type { WireCommand } from '../protocol/command.ts';
import { requireSha1 } from '../protocol/largefiles.ts';
import { abortAnswer, type Answer, plainAnswer } from '../protocol/replies.ts';
import { abortParts, BUNDLE_END, BUNDLE_START, outputPart, partsOf } from '../protocol/reply-bundle.ts';
import { applyWrite, emptyResponse, memoryToApply, type Write } from './apply.ts';
import type { BundleIntake } from './intake.ts';

const KEEP_ALIVE_MS = 2000;
/** In place of the heads that a client saw: a prepared bundle holds its own checks for a race. */
const ANY_HEADS = Buffer.from('force').toString('hex');
const CHATTER =
  /^(adding (changesets|manifests|file changes)|added \d+ changesets with .*|transaction abort!|rollback completed)\n/gm;

interface WriteResult {
  mediaType: string;
  /** Mercurial's answer. */
  reply: Buffer;
  /** Lines for the user beside it. */
  output: string;
  error: AppError | undefined;
}

interface Parts extends Pick<BackendParts, 'settings' | 'log' | 'memory'> {
  pool: HgPool;
  intake: BundleIntake;
  largefiles: LargeFileIntake;
}

function toAnswer({ mediaType, reply, output, error }: WriteResult): Answer {
  return error
    ? abortAnswer(error, output)
    : { mediaType, body: Buffer.concat([reply, Buffer.from(output)]) };
}

/** Starts at once and keeps talking, so that no proxy takes a long transaction for a dead server. */
async function* replyBundle(applying: Promise<WriteResult>, notices: string[]): AsyncGenerator<Buffer> {
  yield BUNDLE_START;
  for (;;) {
    const result = await Promise.race([applying, sleep(KEEP_ALIVE_MS, undefined, { ref: false })]);
    const news = outputPart(notices.splice(0).join('\n'));
    if (!result) {
      yield news;
      continue;
    }
    const output = outputPart(result.output);
    const parts = result.error ? [output, abortParts(result.error.message)] : [partsOf(result.reply), output];
    yield Buffer.concat([news, ...parts, BUNDLE_END]);
    return;
  }
}

/** Answers commands that change a repository. Each of them is a push. */
export class Writes {
  readonly #parts: Parts;
  /** Counts as `push_memory` does. */
  readonly #largePushes: Budget;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#largePushes = new Budget(parts.memory.total);
  }

  async serve(
    body: ByteReader,
    command: WireCommand,
    repoRequest: RepoRequest,
    call: WireTask['call'],
  ): Promise<Answer> {
    const { intake, largefiles } = this.#parts;
    if (!repoRequest.canWrite) throw new AppError('forbidden', 'this command needs write access');
    const upload = { body, declaredSize: command.payloadSize };
    if (command.name === 'putlfile') {
      const digest = requireSha1(command.args.get('sha'));
      await largefiles.store(repoRequest, upload, largeFileStore(repoRequest.repo.path), digest);
      return plainAnswer('0\n');
    }

    const [response, printed, notices] = [emptyResponse(), new HookOutput(), [] as string[]];
    let noteStaged = (_write: Write): void => {};
    const staged = new Promise<Write>((resolve) => (noteStaged = resolve));
    const onNotice = (line: string): void => void notices.push(line);
    const outcome = repoRequest.receive({ ...upload, onOutput: printed.add, onNotice }, async (push) => {
      const bundle = command.name === 'unbundle' ? await intake.spool(push) : undefined;
      const write = { call, bundle };
      noteStaged(write);
      return {
        whenAdmitted: this.#admission(push, write),
        apply: (turn) =>
          applyWrite(this.#parts, push, write, turn, response).finally(() =>
            printed.add(Buffer.from(response.output)),
          ),
      };
    });
    const first = await Promise.race([staged, outcome]);
    // It has ended before its upload was through.
    if ('failure' in first) throw first.failure;

    const result = outcome.then(({ failure }) => ({
      mediaType: response.mediaType,
      reply: Buffer.concat(response.reply),
      output: printed.take(),
      error: failure,
    }));
    if (first.bundle?.format === 2) return plainAnswer(replyBundle(result, notices));
    const ended = await result;
    // Of the other commands, only `pushkey` has a reply that ends in free text.
    return toAnswer(
      first.bundle || command.name === 'pushkey' || ended.error ? ended : { ...ended, output: '' },
    );
  }

  async stagePrepared(push: Push): Promise<StagedHistory> {
    const write: Write = {
      call: {
        transport: 'http',
        command: 'unbundle',
        args: [['heads', ANY_HEADS]],
        commandsRun: ['unbundle'],
        clientCapabilities: [],
        clientUrl: clientUrlOf('http', push.pusher),
      },
      bundle: await this.#parts.intake.spool(push),
    };
    const response = emptyResponse();
    const showOutput = (): void => push.say(Buffer.from(response.output.replace(CHATTER, '')));
    return {
      whenAdmitted: this.#admission(push, write),
      apply: (turn) => applyWrite(this.#parts, push, write, turn, response).finally(showOutput),
    };
  }

  /**
   * Large pushes wait for each other here, where they keep no small one from their repository's turn. The memory and
   * the process themselves are taken only in the turn, so that nobody holds them while it waits for one.
   */
  #admission(push: Push, write: Write): StagedHistory['whenAdmitted'] {
    const bytes = memoryToApply(write);
    if (bytes <= SMALL_TASK_BYTES) return undefined;
    const least = Math.max(bytes, Math.floor(this.#largePushes.total / this.#parts.settings.hg_max_pushes));
    return (land) =>
      this.#largePushes.use(callerOf(push.pusher), async (share) => {
        await push.queued(share.take({ least, isSmall: false }, push.signal), 'push_memory');
        return land();
      });
  }
}
