import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { ErrorCode } from '../../../../schemas/errors.ts';
import type { ProgramResult } from '../../../base/system/program.ts';
import { programFailure, runSupervised } from '../../../base/system/supervised.ts';
import type { Source, Work } from '../../../vcs/contract/transfer.ts';
import { type Format, formatVariables } from '../repo/formats.ts';
import { ENVIRONMENT } from '../repo/git-program.ts';

/** Faults of old history that harm no checkout. As in a push, they are let through; see git-fsck(1). */
const HARMLESS = `badDate badDateOverflow badEmail badFilemode badName badTagName badTimezone duplicateEntries
  missingAuthor missingCommitter missingEmail missingNameBeforeEmail missingSpaceBeforeDate
  missingSpaceBeforeEmail missingTaggerEntry multipleAuthors nulInCommit nullSha1 treeNotSorted
  zeroPaddedDate zeroPaddedFilemode`.split(/\s+/);

const PROGRESS = /^(?:remote: )?(\w[\w ]{0,40}): +(?:\d+% \((\d+)\/(\d+)\)|(\d+))/;
const CHATTER = /^(remote: )?(Total \d|Delta compression|Cloning into|From |To |hint: | [*+-] | {3}\w+\.\.)/;

const quoted = (value: string): string => `"${value.replace(/["\\]/g, '\\$&')}"`;

/** git as a client. It knows the remote `source` from a file that only we can read. */
export class GitClient {
  readonly #program: string;
  readonly #work: Work;
  readonly #env: Record<string, string>;

  constructor(program: string, work: Work, env: Record<string, string>) {
    this.#program = program;
    this.#work = work;
    this.#env = env;
  }

  static async open(program: string, work: Work, source: Source): Promise<GitClient> {
    const isLocal = 'path' in source;
    const file = join(work.privateDir, 'gitconfig');
    const lines = [
      `[remote "source"]\nurl = ${quoted(isLocal ? source.path : source.url)}`,

      `[http]\nfollowRedirects = false\nproxy = ${quoted((!isLocal && source.proxy) || '')}`,
      `[fetch]\nfsckObjects = ${!isLocal}\nunpackLimit = 1`,
      '[fetch "fsck"]',
      ...HARMLESS.map((fault) => `${fault} = ignore`),
      // A repository that was placed on disk may belong to another user.
      '[safe]\ndirectory = *',
      '[gc]\nauto = 0\n[maintenance]\nauto = false\n',
    ];
    await writeFile(file, lines.join('\n'));
    return new GitClient(program, work, {
      GIT_CONFIG_GLOBAL: file,
      GIT_CONFIG_NOSYSTEM: '1',
      GIT_ALLOW_PROTOCOL: isLocal ? 'file' : source.ssh ? 'ssh' : 'git:http',
      ...(!isLocal &&
        source.ssh && { ...source.ssh.env, GIT_SSH_COMMAND: source.ssh.command, GIT_SSH_VARIANT: 'ssh' }),
      ...ENVIRONMENT,
    });
  }

  /** The same, for making a repository in this format. */
  making(format: Format): GitClient {
    return new GitClient(this.#program, this.#work, { ...this.#env, ...formatVariables(format) });
  }

  /** Resolves whatever the exit code. */
  attempt(gitDir: string | undefined, args: string[]): Promise<ProgramResult> {
    const command = [this.#program, ...(gitDir === undefined ? [] : [`--git-dir=${gitDir}`]), ...args];
    return runSupervised(command, this.#work, { env: this.#env, takeProgress: this.#takeProgress });
  }

  /** For output that may be too long to hold. */
  async eachLine(gitDir: string, args: string[], take: (line: string) => boolean): Promise<void> {
    const command = [this.#program, `--git-dir=${gitDir}`, ...args];
    const { exitCode, stderr } = await runSupervised(command, this.#work, {
      env: this.#env,
      mergeOutput: true,
      takeProgress: take,
    });
    if (exitCode !== 0) throw programFailure(`git ${args[0]} failed`, stderr);
  }

  /** Returns the output. `blame` is for a failure that the user should read. */
  async run(
    gitDir: string | undefined,
    args: string[],
    blame?: ErrorCode,
    encoding: BufferEncoding = 'utf8',
  ): Promise<string> {
    const { exitCode, stdout, stderr } = await this.attempt(gitDir, args);
    if (exitCode !== 0) throw programFailure(`git ${args[0]} failed`, stderr, blame);
    return stdout.toString(encoding).replace(/\n$/, '');
  }

  readonly #takeProgress = (line: string): boolean => {
    const [, step, done, total, count] = PROGRESS.exec(line) ?? [];
    if (step === undefined || /^(fatal|error|warning|remote)$/.test(step)) return CHATTER.test(line);
    this.#work.report(step, Number(done ?? count), total === undefined ? undefined : Number(total));
    return true;
  };
}
