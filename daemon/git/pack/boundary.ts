import type { Connectivity } from '../../../workers/pack/tasks.ts';
import { runProgram } from '../../system/program.ts';
import type { PackRequest } from './request.ts';
import type { Crew } from './threads.ts';

/** Runs of git spent on telling whole objects from incomplete ones. Those still in doubt then count as incomplete. */
const MAX_PROBES = 128;

/**
 * Returns the tips whose history has a hole, each with the reason. That an object is in the repository does
 * not prove that its history is, so git walks from where the pack's links end until it meets the refs.
 */
export async function findUnconnected(
  gitPath: string,
  request: PackRequest,
  crew: Crew,
  expected: Connectivity | undefined,
): Promise<Map<string, string>> {
  const { gitDir, tips, signal } = request;
  const areWhole = async (input: string | Uint8Array) => {
    if (input.length === 0) return true;
    const walk = ['rev-list', '--objects', '--quiet', '--stdin', '--not', '--all'];
    const args = ['--git-dir', gitDir, '--no-replace-objects', ...walk];
    const { exitCode, stderr } = await runProgram(gitPath, args, { input, signal });
    if (exitCode === null) throw new Error(`git rev-list was ended by a signal: ${stderr}`);
    return exitCode === 0;
  };
  if (expected && (await areWhole(expected.boundary))) return expected.unconnected;

  const traced = await crew.onIntake('trace', { tips, incomplete: [] });
  const boundary = Buffer.from(traced.boundary).toString('latin1').split('\n').slice(0, -1);
  const incomplete = await bisect(boundary, (ids) => areWhole(ids.map((id) => `${id}\n`).join('')));
  if (incomplete.length === 0) return traced.unconnected;
  return (await crew.onIntake('trace', { tips, incomplete })).unconnected;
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
