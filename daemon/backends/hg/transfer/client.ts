import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { ErrorCode } from '../../../../schemas/errors.ts';
import { programFailure, runSupervised } from '../../../base/system/supervised.ts';
import type { Work } from '../../../vcs/contract/transfer.ts';

const SETTINGS = `[ui]
interactive = no
clonebundles = no
[extensions]
convert =
[experimental]
evolution.createmarkers = yes
evolution.exchange = yes
[server]
validate = yes
[http_proxy]
always = yes
[progress]
assume-tty = yes
delay = 0
changedelay = 0
refresh = 0.25
width = 80
format = topic number
`;
const PROGRESS = /^(\w[\w ]{0,40}?) +(\d+)(?:\/(\d+))? *$/;
const CHATTER =
  /^(pulling from|pushing to|searching for|requesting all|adding |scanning |sorting|converting\.|\d+ )/;

interface Options {
  /** For a failure that the user should read. */
  blame?: ErrorCode;
  /** Only the commands that talk to the remote get it. */
  proxy?: string | undefined;
}

/** hg as a client. It knows the path `target` from a file that only we can read, and reads no other hgrc. */
export class HgClient {
  readonly #program: string;
  readonly #work: Work;

  constructor(program: string, work: Work) {
    this.#program = program;
    this.#work = work;
  }

  static async open(program: string, work: Work, pushUrl = ''): Promise<HgClient> {
    await writeFile(join(work.privateDir, 'hgrc'), `${SETTINGS}[paths]\ntarget = ${pushUrl}\n`);
    return new HgClient(program, work);
  }

  async run(args: string[], options: Options = {}): Promise<void> {
    await this.#run(args, options, true);
  }

  /** A line for each changeset, hidden or not, with a character for each byte. */
  async log(path: string, revisions: string, template: string): Promise<string[]> {
    const args = ['log', '-R', path, '--hidden', '--rev', revisions, '--template', `${template}\\n`];
    return (await this.#run(args, {}, false)).toString('latin1').split('\n').filter(Boolean);
  }

  async #run(args: string[], { blame, proxy }: Options, mergeOutput: boolean): Promise<Buffer> {
    const env = {
      HGRCPATH: join(this.#work.privateDir, 'hgrc'),
      HGRCSKIPREPO: '1',
      HGPLAINEXCEPT: 'progress',
      HGENCODING: 'utf-8',
      LC_ALL: 'C.UTF-8',
      TERM: 'vt100',
      ...(proxy && { http_proxy: proxy }),
    };
    let foundNothing = false;
    const takeProgress = (line: string): boolean => {
      foundNothing ||= line.startsWith('no changes found');
      return this.#takeProgress(line);
    };
    const options = { env, mergeOutput, takeProgress };
    const { exitCode, stdout, stderr } = await runSupervised([this.#program, ...args], this.#work, options);
    // A push that sent only phases or bookmarks ends with 1, but so does a crash.
    if (exitCode === 0 || (exitCode === 1 && foundNothing)) return stdout;
    throw programFailure(`hg ${args[0]} failed`, stderr, blame);
  }

  #takeProgress(line: string): boolean {
    const [, step, done, total] = PROGRESS.exec(line) ?? [];
    if (step === undefined) return CHATTER.test(line);
    this.#work.report(step, Number(done), total === undefined ? undefined : Number(total));
    return true;
  }
}
