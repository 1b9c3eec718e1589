import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { ErrorCode } from '../../../../schemas/errors.ts';
import { programFailure, runSupervised } from '../../../base/system/supervised.ts';
import { FORMAT } from '../process/format.ts';
import type { RemoteSource, Work } from '../../../vcs/contract/transfer.ts';
import { WITH_EXTENSION } from '../process/process.ts';

const SETTINGS = `[ui]
interactive = no
clonebundles = no
[extensions]
convert =
[experimental]
evolution.createmarkers = yes
evolution.exchange = yes
[format]
${Object.entries(FORMAT)
  .map((entry) => entry.join(' = '))
  .join('\n')}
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
  /^(pulling from|searching for|requesting all|adding |scanning |sorting|converting\.|\d+ |\(remote is using large)/;

interface Options {
  /** For a failure that the user should read. */
  blame?: ErrorCode;
  /** Only the commands that talk to the remote get it. */
  remote?: RemoteSource | undefined;
}

/** hg as a client. It reads no hgrc but ours. */
export class HgClient {
  readonly #program: string;
  readonly #work: Work;

  constructor(program: string, work: Work) {
    this.#program = program;
    this.#work = work;
  }

  static async open(program: string, work: Work): Promise<HgClient> {
    await writeFile(join(work.privateDir, 'hgrc'), SETTINGS);
    return new HgClient(program, work);
  }

  async run(args: string[], options: Options = {}): Promise<void> {
    await this.#run(args, options, true);
  }

  /** Runs a task of ../extension/transferring.py. */
  async ask<Answer>(task: string, order: object, options: Options = {}): Promise<Answer> {
    const file = join(this.#work.privateDir, 'order.json');
    await writeFile(file, JSON.stringify(order));
    const args = ['faliro-transfer', '--', task, file];
    return JSON.parse((await this.#run(args, options, false)).toString()) as Answer;
  }

  /** A line for each changeset, hidden or not, with a character for each byte. */
  async log(path: string, revisions: string, template: string): Promise<string[]> {
    const args = ['log', '-R', path, '--hidden', '--rev', revisions, '--template', `${template}\\n`];
    return (await this.#run(args, {}, false)).toString('latin1').split('\n').filter(Boolean);
  }

  async #run(args: string[], { blame, remote }: Options, mergeOutput: boolean): Promise<Buffer> {
    const settings = [WITH_EXTENSION];
    // A server with largefiles turns other clients away.
    if (remote && !remote.scheme.startsWith('svn')) settings.push('--config=extensions.largefiles=');
    if (remote?.ssh) settings.push(`--config=ui.ssh=${remote.ssh.command}`);
    const env = {
      HGRCPATH: join(this.#work.privateDir, 'hgrc'),
      HGRCSKIPREPO: '1',
      HGPLAINEXCEPT: 'progress',
      HGENCODING: 'utf-8',
      LC_ALL: 'C.UTF-8',
      TERM: 'vt100',
      ...(remote?.proxy && { http_proxy: remote.proxy }),
      ...remote?.ssh?.env,
    };
    const options = { env, mergeOutput, takeProgress: (line: string) => this.#takeProgress(line) };
    const { exitCode, stdout, stderr } = await runSupervised(
      [this.#program, ...settings, ...args],
      this.#work,
      options,
    );
    if (exitCode === 0) return stdout;
    throw programFailure(`hg ${args[0] === 'faliro-transfer' ? args[2] : args[0]} failed`, stderr, blame);
  }

  #takeProgress(line: string): boolean {
    const [, step, done, total] = PROGRESS.exec(line) ?? [];
    if (step === undefined) return CHATTER.test(line);
    this.#work.report(step, Number(done), total === undefined ? undefined : Number(total));
    return true;
  }
}
