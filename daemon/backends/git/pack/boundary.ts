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

  constructor(gitPath: string, request: PackRequest) {
    this.#git = new Git(gitPath, resolve(request.gitDir));
    this.#request = request;
  }

  /** `ids` are one a line. Once the new pack has its final name git sees it too, and it may supply missing objects. */
  async areWhole(ids: Connectivity['boundary'] | string): Promise<boolean> {
    if (ids.length === 0) return true;
    const { quarantineDir, signal } = this.#request;
    const { exitCode, stderr } = await this.#git.attempt(
      ['rev-list', '--objects', '--quiet', '--stdin', '--not', '--all'],
      { input: ids, signal, cwd: quarantineDir, env: { GIT_ALTERNATE_OBJECT_DIRECTORIES: '.' } },
    );
    if (exitCode === null) throw new Error(`git rev-list was ended by a signal: ${stderr}`);
    return exitCode === 0;
  }

  /** The slow way, for when some link is broken: the tips whose history has a hole, each with the reason. */
  async findUnconnected(threads: PackThreads): Promise<Map<string, string>> {
    const { tips } = this.#request;
    const traced = await threads.onIntake('trace', { tips, incomplete: [] });
    const boundary = Buffer.from(traced.boundary).toString('latin1').split('\n').slice(0, -1);
    const incomplete = await bisect(boundary, (ids) => this.areWhole(ids.map((id) => `${id}\n`).join('')));
    if (incomplete.length === 0) return traced.unconnected;
    return (await threads.onIntake('trace', { tips, incomplete })).unconnected;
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
