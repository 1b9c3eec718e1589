import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { AppError } from '../../../schemas/errors.ts';
import { MiB } from '../../../schemas/units.ts';
import { ByteReader } from '../../base/system/byte-reader.ts';
import type { Backends } from '../contract/backends.ts';
import type { PreparedChange, PushOutcome, Stage } from '../contract/push.ts';
import { HookOutput } from '../staging/hook-output.ts';
import type { Pusher } from './pusher.ts';
import type { Pushes } from './pushes.ts';
import { refusalOf } from './receipts.ts';
import type { PushRequest } from './running-push.ts';

/** The end of it says why a hook refused. */
const MOST_OUTPUT_IN_ERROR = 4000;

export interface Submitted extends Omit<PushOutcome, 'failure'> {
  /** What hooks printed. */
  output: string;
}

type Submission = Pusher & Partial<Pick<PushRequest, 'signal' | 'path'>>;

interface Parts {
  pushes: Pushes;
  backends: Backends;
}

/** Sends a change that the server has prepared through `Pushes.receive`. Throws if it is refused whole. */
export async function submit(
  { pushes, backends }: Parts,
  submission: Submission,
  { data, moves, largeFiles }: PreparedChange,
): Promise<Submitted> {
  const backend = backends.require(submission.repo.type);
  const stage: Stage = async (push) => ({ ...(await backend.stagePrepared(push, moves)), largeFiles });
  if (typeof data !== 'string') return send(pushes, submission, stage, [data], data.length);
  const { size } = await stat(data);
  const file = createReadStream(data, { highWaterMark: MiB }).on('error', () => {});
  return send(pushes, submission, stage, file, size).finally(() => file.destroy());
}

/** The same for a change of one ref. `lostRace` is thrown if that has moved. Returns what hooks printed. */
export async function submitCommit(
  parts: Parts,
  pusher: Pusher,
  commit: PreparedChange,
  lostRace: AppError,
): Promise<string> {
  try {
    const { refused, output } = await submit(parts, pusher, commit);
    if (refused[0]) throw withOutput(new AppError(refusalOf(refused).code, refused[0].reason), output);
    return output;
  } catch (error) {
    throw error instanceof AppError && error.code === 'conflict' ? lostRace : error;
  }
}

/** The same for history that is staged already, as the folder of a fork or an import is. */
export const submitStaged = (pushes: Pushes, submission: Submission, stage: Stage): Promise<Submitted> =>
  send(pushes, submission, stage, [], 0);

async function send(
  pushes: Pushes,
  submission: Submission,
  stage: Stage,
  chunks: Buffer[] | AsyncIterable<Buffer>,
  size: number,
): Promise<Submitted> {
  const printed = new HookOutput();
  const { signal = new AbortController().signal } = submission;
  const upload = {
    body: new ByteReader(chunks),
    declaredSize: size,
    onOutput: printed.add,
    onNotice: () => {},
  };
  const { failure, ...outcome } = await pushes.receive({ ...submission, ...upload, signal }, stage);
  const output = printed.take();
  if (failure && !outcome.isStored) throw withOutput(failure, output);
  return { ...outcome, output: failure ? `${output}warning: ${failure.message}\n` : output };
}

/** The warnings among the lines that a push printed. */
export const warningsIn = (output: string): string[] =>
  [...output.matchAll(/^warning: (.+)/gm)].map(([, words = '']) => words);

const withOutput = ({ code, message, details }: AppError, output: string): AppError =>
  new AppError(code, `${message}\n${output.slice(-MOST_OUTPUT_IN_ERROR)}`.trim(), details);
