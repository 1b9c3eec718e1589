import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { AppError } from '../../../../schemas/errors.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import { killGroup } from '../../../base/system/program.ts';
import { Band, errorLine, lineSpan, sideBand } from '../protocol/pkt-line.ts';
import { borrowing, configured, type Git, gitFailure } from '../repo/git-program.ts';
import { PINS } from '../repo/refs.ts';

/** Returns whether all went well. */
export type Reply = AsyncGenerator<Buffer, boolean>;

export interface Fetch {
  git: Git;
  /** The client's `Git-Protocol` header. */
  protocol: string | undefined;
  /** Undefined asks for the advertisement. */
  request: Readable | undefined;
  /** git advertises, and then answers `request` as it comes, for as many rounds as the client needs. */
  isStateful?: boolean;
  /** Further objects folders that git may send from. */
  borrowed?: string[];
  signal: AbortSignal;
}

const OPTIONS = [
  'uploadpack.allowFilter=true',
  'uploadpack.allowReachableSHA1InWant=true',
  // Lets us tell a client that waits, before git has started.
  'uploadpack.allowSidebandAll=true',
  'uploadpack.keepAlive=2',
  `transfer.hideRefs=${PINS}`,
];
const LONGEST_COMPLAINT = 8192;
const LONGEST_REMARKS = 1024;

/** Streams `git upload-pack`, and returns whether all went well. If not, the client gets an error line. */
export async function* uploadPack(
  { git, protocol, request, isStateful, borrowed = [], signal }: Fetch,
  log: Log,
): Reply {
  const args = [
    'upload-pack',
    '--strict',
    ...(isStateful ? [] : ['--stateless-rpc']),
    ...(request ? [] : ['--advertise-refs']),
    git.gitDir,
  ];
  const child = git.spawn([...configured(...OPTIONS, `safe.directory=${git.gitDir}`), ...args], {
    ...(protocol && { GIT_PROTOCOL: protocol }),
    ...(borrowed.length > 0 && borrowing(...borrowed)),
  });
  const kill = (): void => killGroup(child);
  signal.addEventListener('abort', kill);
  try {
    let complaint = '';
    child.stderr.on(
      'data',
      (bytes: Buffer) => (complaint = (complaint + bytes.toString()).slice(-LONGEST_COMPLAINT)),
    );
    const closed = once(child, 'close').catch((error: unknown) => (complaint = String(error)));
    // git may finish without reading everything; its exit code tells the story.
    pipeline(request ?? [], child.stdin).catch(() => {});

    const lines = new WholeLines();
    for await (const chunk of child.stdout) yield* lines.pass(chunk as Buffer);
    await closed;
    if (signal.aborted || lines.toldError) return false;
    if (child.exitCode === 0) return true;

    const { message } = explainError(
      clientFault(complaint) ?? gitFailure(args, lines.lastRemarks + complaint),
      log,
    );
    yield lines.inSideBand ? sideBand(Band.fatal, Buffer.from(`${message}\n`)) : errorLine(message);
    return false;
  } finally {
    signal.removeEventListener('abort', kill);
    kill();
  }
}

/** git's complaints about the request itself, which are safe and useful to pass on. */
function clientFault(complaint: string): AppError | undefined {
  const pattern =
    /^fatal: ((?:no commits selected|git upload-pack: (?!aborting)|protocol error|invalid |unknown |unexpected line|expected |no command|mismatched object format|the remote end hung up).*)/im;
  const reason = pattern.exec(complaint)?.[1];
  return reason === undefined ? undefined : new AppError('invalid_input', reason);
}

/** Passes on whole pkt-lines only, so that an error line can follow at any point. */
class WholeLines {
  inSideBand = false;
  /** git sent an `ERR` line itself. */
  toldError = false;
  /** The end of the progress band, where `git pack-objects` says why it failed. */
  lastRemarks = '';
  /** The client asked for no side band, so the pack comes bare. */
  #unframed = false;
  #held: Buffer[] = [];
  #heldBytes = 0;
  #needed = 4;

  *pass(chunk: Buffer): Generator<Buffer, void, void> {
    if (this.#unframed) return yield chunk;
    this.#held.push(chunk);
    this.#heldBytes += chunk.length;
    if (this.#heldBytes < this.#needed) return;
    const bytes = this.#held.length === 1 ? chunk : Buffer.concat(this.#held);
    let end = 0;
    for (;;) {
      this.#unframed = bytes.toString('latin1', end, end + 4) === 'PACK';
      if (this.#unframed) return yield bytes;
      this.#needed = bytes.length - end < 4 ? 4 : lineSpan(bytes.subarray(end, end + 4));
      if (bytes.length - end < this.#needed) break;
      const kind = this.#needed > 4 ? bytes[end + 4]! : undefined;
      if (kind === Band.fatal) {
        // Drop git's fatal message, which names no cause. `uploadPack` sends one that names the log line.
        this.inSideBand = true;
        if (end > 0) yield bytes.subarray(0, end);
        [this.#held, this.#heldBytes, this.#needed] = [[], 0, Infinity];
        return;
      }
      if (kind === Band.progress)
        this.lastRemarks = (this.lastRemarks + bytes.toString('utf8', end + 5, end + this.#needed)).slice(
          -LONGEST_REMARKS,
        );
      this.inSideBand ||=
        kind === Band.data ||
        kind === Band.progress ||
        bytes.toString('latin1', end, end + 12) === '000dpackfile';
      this.toldError ||= kind === 0x45 && bytes.toString('latin1', end + 4, end + 8) === 'ERR ';
      end += this.#needed;
    }
    this.#held = end < bytes.length ? [bytes.subarray(end)] : [];
    this.#heldBytes = bytes.length - end;
    if (end > 0) yield bytes.subarray(0, end);
  }
}
