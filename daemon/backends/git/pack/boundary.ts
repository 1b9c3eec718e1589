import { resolve } from 'node:path';
import type { Connectivity } from '../../../../workers/pack/tasks.ts';
import { Git } from '../repo/git-program.ts';
import type { PackRequest } from './request.ts';
import type { PackThreads } from './threads.ts';

/** The most runs of git for finding which objects have an incomplete history. Any still undecided count as incomplete. */
const MAX_PROBES = 128;

/**
 * Checks the history behind the links that leave a pack. That an object is in the repository does not prove
 * that its history is, so git walks from there until it meets the refs.
 */
export class BoundaryCheck {
  readonly #git: Git;
  readonly #request: PackRequest;
  readonly #threads: PackThreads;

  constructor(gitPath: string, request: PackRequest, threads: PackThreads) {
    this.#threads = threads;
    this.#git = new Git(gitPath, resolve(request.gitDir));
    this.#request = request;
  }

  async isWhole(connectivity: Connectivity): Promise<boolean> {
    for await (const ids of this.#slicesOf(connectivity)) if (!(await this.#areWhole(ids))) return false;
    return true;
  }

  /** The slow way, for when some link is broken: the tips whose history has a hole, each with the reason. */
  async findUnconnected(): Promise<Map<string, string>> {
    const { tips } = this.#request;
    const traced = await this.#threads.onIntake('trace', { tips, incomplete: [] });
    let incomplete: string[] = [];
    for await (const slice of this.#slicesOf(traced)) {
      const ids = Buffer.from(slice).toString('latin1').split('\n').slice(0, -1);
      incomplete = incomplete.concat(
        await bisect(ids, (some) => this.#areWhole(some.map((id) => `${id}\n`).join(''))),
      );
    }
    if (incomplete.length === 0) return traced.unconnected;
    return (await this.#threads.onIntake('trace', { tips, incomplete })).unconnected;
  }

  async *#slicesOf({ boundary, slices }: Connectivity): AsyncGenerator<Uint8Array> {
    for (let number = 0; number < slices; number++)
      yield number === 0 ? boundary : await this.#threads.onIntake('boundarySlice', number);
  }

  /** `ids` are one a line. Once the new pack has its final name git sees it too, and it may supply missing objects. */
  async #areWhole(ids: Uint8Array | string): Promise<boolean> {
    const { quarantineDir, signal } = this.#request;
    const { exitCode, stderr } = await this.#git.attempt(
      ['rev-list', '--objects', '--quiet', '--stdin', '--not', '--all'],
      { input: ids, signal, cwd: quarantineDir, env: { GIT_ALTERNATE_OBJECT_DIRECTORIES: '.' } },
    );
    if (exitCode === null) throw new Error(`git rev-list was ended by a signal: ${stderr}`);
    return exitCode === 0;
  }
}

async function bisect(ids: string[], areWhole: (ids: string[]) => Promise<boolean>): Promise<string[]> {
  const incomplete: string[][] = [];
  const groups = [ids];
  for (const [probes, group] of groups.entries()) {
    if (probes < MAX_PROBES && (await areWhole(group))) continue;
    const half = group.length >> 1;
    if (probes >= MAX_PROBES || half === 0) incomplete.push(group);
    else groups.push(group.slice(0, half), group.slice(half));
  }
  return incomplete.flat();
}
