import { join } from 'node:path';
import { KiB, MiB } from '../../../../schemas/units.ts';
import { explainError } from '../../../base/system/log.ts';
import type { BackendParts } from '../../../vcs/contract/backend.ts';
import {
  callerOf,
  type Contents,
  type Proposal,
  type Push,
  type RefRefusal,
  type Turn,
} from '../../../vcs/contract/push.ts';
import { showName } from '../../../vcs/contract/refs.ts';
import { failureToError } from '../process/failure.ts';
import type { HgPool, RunOptions } from '../process/pool.ts';
import { ProcessEnded } from '../process/process.ts';
import type { CommitQuestion, WireTask, WriteTask } from '../process/tasks.ts';
import { PLAIN_MEDIA } from '../protocol/replies.ts';
import type { SpooledBundle } from './intake.ts';

export interface Write {
  /** All but the hooks, which are those of the moment that the push gets its turn. */
  call: WireTask['call'];
  /** Undefined for a command that uploads nothing. */
  bundle: SpooledBundle | undefined;
}

/** What Mercurial has answered. It is filled in as the process reports, so that it is right even if that dies. */
export interface HgResponse {
  mediaType: string;
  reply: Buffer[];
  /** What it printed beside the reply. */
  output: string;
}

interface Parts extends Pick<BackendParts, 'settings' | 'log'> {
  pool: HgPool;
}

const PROCESS_MEMORY = 40 * MiB;

/** Mercurial holds a revision as a delta, as text and compressed, beside the one before it. */
export function memoryToApply({ bundle }: Write): number {
  return PROCESS_MEMORY + (bundle ? 5 * bundle.largestItem + bundle.revisions * (KiB / 2) : 0);
}

export const emptyResponse = (): HgResponse => ({ mediaType: PLAIN_MEDIA, reply: [], output: '' });

function taskFor(
  { settings }: Parts,
  push: Push,
  { call, bundle }: Write,
  { hooks, isReplicated }: Turn,
): WriteTask {
  const common = {
    path: push.repo.path,
    call,
    hooks: { env: push.hookEnv, entries: hooks.hgrc, timeoutMs: settings.hook_timeout },
    maxRefs: push.limits.max_push_refs,
    writesPending: hooks.hasBefore,
    updatesWorkingCopy: hooks.updatesWorkingCopy,
    isReplicated,
  };
  if (!bundle) return { ...common, kind: 'write' };
  const { spoolPath, stagePath, unchecked, hasPointers } = bundle;
  const sizeLeft = push.limits.max_push_expanded_size - bundle.checkedSize;
  return { ...common, kind: 'unbundle', spoolPath, stagePath, unchecked, hasPointers, sizeLeft };
}

/** In the repository's turn: has Mercurial run the write, and puts each of its transactions to the rules. */
export async function applyWrite(
  parts: Parts,
  push: Push,
  write: Write,
  turn: Turn,
  response: HgResponse,
): Promise<RefRefusal[]> {
  const { pool, log } = parts;
  const { bundle } = write;
  await push.recordIntent();
  push.signal.throwIfAborted();
  push.report('applying');

  let proposal: Proposal | undefined;
  async function answer(question: CommitQuestion, changedFiles: Contents['changedFiles']): Promise<void> {
    if (question.kind === 'mayRunHooks') return;
    if (question.kind === 'mayCommit')
      return turn.approve({ ...proposal!, files: question.files?.map((file) => join(push.repo.path, file)) });
    const { pointers } = question;
    const digests = pointers.map(({ digest }) => digest);
    const contents = { digests, pointers: () => Promise.resolve(pointers), changedFiles };
    proposal = { ...question.proposal, contents, objects: bundle?.revisions ?? 0, refused: [] };
    await turn.judge(proposal, question.pendingEnv);
  }
  // Cancelling waits for these questions: stopping the process could cut the commit in two.
  const objectTo: RunOptions['objectTo'] = (...asked) =>
    answer(...asked).then(
      () => undefined,
      (error: unknown) => explainError(error, log),
    );

  const options: RunOptions = {
    caller: callerOf(push.pusher),
    memoryBytes: memoryToApply(write),
    waitSignal: push.signal,
    queued: (waiting, setting) => push.queued(waiting, setting),
    objectTo,
  };
  let hasCommitted = false;
  try {
    for await (const report of pool.run('push', taskFor(parts, push, write, turn), options)) {
      if (report.kind === 'reply') response.mediaType = report.mediaType;
      else if (report.kind === 'data') response.reply.push(report.bytes);
      else if (report.kind === 'committed') {
        hasCommitted = true;
        await turn.applied(report.isChanged);
      } else if (report.failure) {
        response.output = report.failure.output;
        throw failureToError(report.failure, push.limits);
      } else if (typeof report.value === 'string') response.output = report.value;
    }
  } catch (error) {
    if (error instanceof ProcessEnded)
      await pool
        .call('recover', push.repo.path)
        .catch((cause: unknown) =>
          log.error({ error: cause, repoId: push.repo.id }, 'could not roll back a Mercurial push'),
        );
    throw error;
  }
  return hasCommitted ? [] : refusedKey(write.call, response);
}

/** `pushkey` answers 0 when a hook refuses, or the old value is not what the client thought. */
function refusedKey({ command, args }: WireTask['call'], { reply }: HgResponse): RefRefusal[] {
  const [result, ...printed] = Buffer.concat(reply).toString().split('\n');
  if (command !== 'pushkey' || result !== '0') return [];
  const [name, reason] = [showName(new Map(args).get('key') ?? ''), printed.join(' ').trim()];
  return [
    reason
      ? { name, reason }
      : { name, reason: 'it has another value by now, or the new one is unknown', lostRace: true },
  ];
}
