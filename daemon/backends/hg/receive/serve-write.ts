import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../../schemas/errors.ts';
import { KiB, MiB } from '../../../../schemas/units.ts';
import type { BundleSummary } from '../../../../workers/bundle/tasks.ts';
import type { ByteReader } from '../../../base/system/byte-reader.ts';
import type { RepoRequest } from '../../../vcs/contract/backend.ts';
import type { LargeFileIntake } from '../../../vcs/staging/large-files.ts';
import type { WireTask } from '../process/tasks.ts';
import type { WireCommand } from '../protocol/command.ts';
import { largefileStore } from '../protocol/largefiles.ts';
import { abortAnswer, type Answer, plainAnswer } from '../protocol/replies.ts';
import { abortParts, BUNDLE_END, BUNDLE_START, outputPart, partsOf } from '../protocol/reply-bundle.ts';
import type { BundleIntake, SpooledBundle } from './intake.ts';
import { demandsOf } from './judge.ts';
import type { Writer, WriteResult } from './writer.ts';

const KEEP_ALIVE_MS = 2000;
const PROCESS_MEMORY = 48 * MiB;

/** Mercurial holds a revision as a delta, as text and compressed, beside the one before it. */
function memoryToApply({ largestItem, revisions }: BundleSummary): number {
  return PROCESS_MEMORY + 5 * largestItem + revisions * (KiB / 2);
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
  readonly #intake: BundleIntake;
  readonly #largefiles: LargeFileIntake;
  readonly #writer: Writer;

  constructor(intake: BundleIntake, largefiles: LargeFileIntake, writer: Writer) {
    this.#largefiles = largefiles;
    this.#intake = intake;
    this.#writer = writer;
  }

  async serve(
    upload: ByteReader,
    command: WireCommand,
    repoRequest: RepoRequest,
    wire: WireTask,
  ): Promise<Answer> {
    if (!repoRequest.canWrite) throw new AppError('forbidden', 'this command needs write access');
    const digest = command.args.get('sha') ?? '';
    const store = command.name === 'putlfile' && largefileStore(repoRequest.repo.path);
    // Refuses a name that is no hash, before the upload.
    if (store) store.pathOf(digest);
    const push = await repoRequest.beginPush(upload, command.payloadSize);
    if (store) return this.#largefiles.store(push, store, digest).then(() => plainAnswer('0\n'));
    const common = {
      ...wire,
      hooks: { ...wire.hooks, env: push.hookEnv },
      maxRefs: push.limits.max_push_refs,
      demands: demandsOf(push.rules),
    };
    const notices: string[] = [];
    const write = {
      push,
      repoId: repoRequest.repo.id,
      tell: (line: string): void => void notices.push(line),
    };
    if (command.name !== 'unbundle') {
      const task = { ...common, kind: 'write' } as const;
      const result = await this.#writer.apply({ ...write, task, revisions: 0, memory: 0 });
      // Only the reply to `pushkey` ends in free text.
      return toAnswer(command.name === 'pushkey' || result.error ? result : { ...result, output: '' });
    }

    let bundle: SpooledBundle;
    try {
      bundle = await this.#intake.spool(push);
    } catch (error) {
      throw await push.fail(error);
    }
    const { spoolPath, stagePath, unchecked } = bundle;
    const sizeLeft = push.limits.max_push_expanded_size - bundle.checkedSize;
    const applying = this.#writer.apply({
      ...write,
      task: { ...common, kind: 'unbundle', spoolPath, stagePath, unchecked, sizeLeft },
      revisions: bundle.revisions,
      memory: memoryToApply(bundle),
    });
    return bundle.format === 2 ? plainAnswer(replyBundle(applying, notices)) : toAnswer(await applying);
  }
}
