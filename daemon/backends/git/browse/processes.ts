import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { AppError } from '../../../../schemas/errors.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import { killGroup } from '../../../base/system/program.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { borrowing, Git, gitFailure } from '../repo/git-program.ts';

/** Where git reads. */
export interface Source {
  gitDir: string;
  /** Differs for a repository that has taken another's place. */
  identity: string;
  /** The objects folder of a second repository. */
  alternate?: string;
  /** Set if that is a pull request's: the folder with its large files. */
  keptLargeFiles?: string;
}

export interface Command {
  /** Never users' text. */
  args: string[];
  /** Taken literally. */
  paths?: Bytes[];
  input?: string;
  env?: Record<string, string>;
}

const MOST_PROCESSES = 256;
const MOST_AT_WORK = 6;
const DEADLINE_SECONDS = 120;

/** As a bare repository without an index, git finds no attributes that a pusher wrote. */
const OPTIONS = [
  '--bare',
  '--literal-pathspecs',
  ...[
    'core.bare=true',
    'attr.tree=',
    'core.attributesFile=/dev/null',
    'core.fsmonitor=false',
    'core.useReplaceRefs=false',
    'core.warnAmbiguousRefs=false',
    'core.quotePath=true',
    'core.deltaBaseCacheLimit=32m',
    'core.packedGitWindowSize=32m',
    'core.packedGitLimit=256m',
  ].flatMap((setting) => ['-c', setting]),
];

/** Node passes only UTF-8 as arguments. This appends the first `$1` arguments, decoded from octal, to the rest. */
const APPEND_BYTES =
  'n=$1; shift; while [ $n -gt 0 ]; do p=$(printf "$1."); shift; set -- "$@" "${p%.}"; n=$((n-1)); done; exec "$@"';

const toOctal = (path: Bytes): string =>
  path.replace(/./gs, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`);

/** One running git. */
export class GitProcess {
  readonly output: ByteReader;
  readonly exited: Promise<boolean>;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #args: string[];
  #stderr = '';
  #isLate = false;

  constructor(child: ChildProcessWithoutNullStreams, args: string[]) {
    this.#child = child;
    this.#args = args;
    this.exited = new Promise((resolve) => child.on('close', (exitCode) => resolve(exitCode === 0)));
    child.on('error', (error) => (this.#stderr = error.message));
    child.stdin.on('error', () => {});
    child.stderr.on('data', (chunk: Buffer) => (this.#stderr = (this.#stderr + String(chunk)).slice(-2000)));
    // Node drops the output of a child that exits before anyone listens.
    child.stdout.on('readable', () => {});
    this.output = new ByteReader(child.stdout);
  }

  send(input: string): void {
    this.#child.stdin.write(input);
  }

  /** All its output for this last input. */
  async *finish(input?: string): AsyncGenerator<Buffer> {
    try {
      this.#child.stdin.end(input);
      yield* this.output;
      if (!(await this.exited)) throw await this.failure();
    } finally {
      this.stop();
    }
  }

  /** Ends the process if `work` takes too long, which then sees its output end. */
  async inTime<Result>(work: () => Promise<Result>): Promise<Result> {
    const timer = setTimeout(() => {
      this.#isLate = true;
      killGroup(this.#child);
    }, DEADLINE_SECONDS * 1000);
    try {
      return await work();
    } finally {
      clearTimeout(timer);
    }
  }

  /** Why its output ended. */
  async failure(): Promise<Error> {
    await this.exited;
    if (!this.#isLate) return gitFailure(this.#args, this.#stderr);
    return new AppError('unavailable', `git took over ${DEADLINE_SECONDS} seconds to read this`);
  }

  stop(): void {
    killGroup(this.#child);
    this.#child.stdout.destroy();
  }
}

/** Starts every git that reads history, so that none runs a program or fetches, and none outlives the daemon. */
export class Processes {
  readonly #program: string;
  readonly #running = new Set<GitProcess>();
  readonly #atWork = new Limiter(MOST_AT_WORK);
  #isClosed = false;

  constructor(program: string) {
    this.#program = program;
  }

  start({ gitDir, alternate }: Source, { args, paths = [], env: extra }: Command): GitProcess {
    if (this.#isClosed) throw new AppError('unavailable', 'the server is stopping');
    if (this.#running.size >= MOST_PROCESSES)
      throw new AppError('unavailable', 'too many downloads are running; try again shortly');
    const env = {
      ...extra,
      GIT_ALLOW_PROTOCOL: '',
      GIT_ATTR_NOSYSTEM: '1',
      GIT_INDEX_FILE: `${gitDir}/no-index`,
      GIT_NO_LAZY_FETCH: '1',
      ...(alternate && borrowing(alternate)),
    };
    const all = [...OPTIONS, ...args, ...(paths.length > 0 ? ['--'] : [])];
    const child = paths.some((path) => /\P{ASCII}/u.test(path))
      ? new Git('/bin/sh', gitDir).spawn(
          ['-c', APPEND_BYTES, 'sh', String(paths.length), ...paths.map(toOctal), this.#program, ...all],
          env,
        )
      : new Git(this.#program, gitDir).spawn([...all, ...paths], env);
    const started = new GitProcess(child, args);
    this.#running.add(started);
    void started.exited.then(() => this.#running.delete(started));
    return started;
  }

  /** At the reader's pace, so it neither waits for its turn nor has a deadline. */
  async *stream(source: Source, command: Command): AsyncGenerator<Buffer> {
    yield* this.start(source, command).finish(command.input);
  }

  /** For work that keeps a core busy. `consume` may stop reading early. */
  work<Result>(
    source: Source,
    command: Command,
    consume: (output: AsyncIterable<Buffer>) => Promise<Result>,
  ): Promise<Result> {
    return this.#atWork.run(() => {
      const started = this.start(source, command);
      return started.inTime(() => consume(started.finish(command.input)));
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    const running = [...this.#running];
    for (const each of running) each.stop();
    await Promise.all(running.map(({ exited }) => exited));
  }
}

/** The records that `end` closes, in batches as they arrive. */
export async function* records(output: AsyncIterable<Buffer>, end: '\n' | '\0'): AsyncGenerator<Bytes[]> {
  let rest = '';
  for await (const chunk of output) {
    const batch = chunk.toString('latin1').split(end);
    batch[0] = rest + batch[0]!;
    rest = batch.pop()!;
    if (batch.length > 0) yield batch;
  }
}
