import { copyFile, mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { exists } from '../../../base/system/files.ts';
import type { ProgramOptions } from '../../../base/system/program.ts';
import type { MergeOrder, Trial } from '../../../vcs/contract/review-storage.ts';
import { formatCommit } from '../edit/editor.ts';
import { formatVariables, INIT } from '../repo/formats.ts';
import { borrowing, Git, gitFailure } from '../repo/git-program.ts';
import { keptObjects } from '../repo/kept-objects.ts';

const USAGE_ERROR = 129;
/** For commits that only give `merge-tree` its base, and are never pushed. */
const STAND_IN = { author: { name: 'Faliro', email: '' }, message: 'Stand-in', time: 0 };

/** With the resulting tree, if there is one. */
export type Merged = Trial & { tree?: string };

type Options = ProgramOptions & { env: Record<string, string> };

/** A repository that only borrows the target's objects: with no configuration, it knows only git's own merge drivers. */
export class MergeRepo {
  readonly git: Git;
  readonly options: Options;
  readonly #order: MergeOrder;
  #inCheckout: Promise<Options> | undefined;

  private constructor(git: Git, options: Options, order: MergeOrder) {
    this.git = git;
    this.options = options;
    this.#order = order;
  }

  static async open(program: string, order: MergeOrder): Promise<MergeRepo> {
    const { id, head, targetPath, workDir, signal } = order;
    const { gitDir } = await Git.at(program, targetPath);
    const env = {
      ...formatVariables({ objectFormat: head.length === 64 ? 'sha256' : 'sha1', refFormat: 'files' }),
      GIT_CONFIG_GLOBAL: join(workDir, 'no-global-config'),
      GIT_CONFIG_NOSYSTEM: '1',
      GIT_ATTR_NOSYSTEM: '1',
      ...borrowing(join(gitDir, 'objects'), keptObjects(gitDir, id)),
    };
    const [git, options] = [new Git(program, workDir), { cwd: workDir, env, signal }];
    await git.run(INIT, options);
    if (await exists(join(gitDir, 'shallow')))
      await copyFile(join(gitDir, 'shallow'), join(workDir, 'shallow'));
    return new MergeRepo(git, options, order);
  }

  async treeOf(commit: string): Promise<string> {
    return (await this.git.lines(['rev-parse', `${commit}^{tree}`], this.options))[0]!;
  }

  /** `--literally`, since a rebase keeps authors that newer git would not write. The push checks the result. */
  async writeCommit(input: Buffer): Promise<string> {
    const args = ['hash-object', '-w', '--literally', '-t', 'commit', '--stdin'];
    return (await this.git.lines(args, { ...this.options, input }))[0]!;
  }

  /** Applies to `tree` what `head` has changed since its ancestor `base`. */
  async apply(tree: string, base: string, head: string): Promise<Merged> {
    // Before 2.40, git cannot be told the base. It finds this one if that is the only parent of our side.
    return this.merge(await this.writeCommit(formatCommit(tree, [base], STAND_IN)), head);
  }

  async merge(ours: string, theirs: string): Promise<Merged> {
    const args = ['merge-tree', '--write-tree', '-z', '--name-only', '--no-messages', ours, theirs];
    const options = await (this.#inCheckout ??= this.#checkOutAttributes());
    const { exitCode, stdout, stderr } = await this.git.attempt(args, options);
    const [tree, ...conflicts] = stdout.toString('latin1').split('\0').filter(Boolean);
    if (exitCode === 0) return { outcome: 'merge', tree };
    if (exitCode === 1 && tree) return { outcome: 'conflicts', conflicts };
    if (exitCode === USAGE_ERROR)
      return { outcome: 'impossible', obstacle: 'merging needs git 2.38 on the server' };
    throw gitFailure(args, stderr);
  }

  /** As in a checkout of the target, its `.gitattributes` files decide how files are merged. git reads them only from there. */
  async #checkOutAttributes(): Promise<Options> {
    const { workDir, targetHead } = this.#order;
    const cwd = join(workDir, 'checkout');
    await mkdir(cwd);
    const inCheckout = { ...this.options, cwd, env: { ...this.options.env, GIT_WORK_TREE: cwd } };
    // It fails where there are none.
    await this.git.attempt(
      ['-c', 'core.symlinks=false', 'restore', `--source=${targetHead}`, '--', ':(glob)**/.gitattributes'],
      inCheckout,
    );
    return inCheckout;
  }
}
