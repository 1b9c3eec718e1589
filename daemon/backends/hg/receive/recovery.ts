import type { Plan } from '../../../vcs/contract/push.ts';
import { type Fate, fateOf } from '../../../vcs/contract/refs.ts';
import type { HookCall } from '../../../vcs/contract/rules.ts';
import type { HgPool } from '../process/pool.ts';
import type { HookSetUp } from '../process/tasks.ts';

/** Rolls back a transaction that is open, and then sees whether the planned one is there. */
export async function settlePlan(pool: HgPool, path: string, { moves, stateBefore }: Plan): Promise<Fate> {
  const state = await pool.call('recover', path);
  if (state === stateBefore) return 'absent';
  return moves.length === 0 ? 'applied' : fateOf(moves, await pool.call('allRefs', path));
}

export async function repeatHooks(
  pool: HgPool,
  call: HookCall,
  hooks: Omit<HookSetUp, 'env'>,
): Promise<void> {
  const { cwd: path, moves, signal } = call;
  const select = (wanted: boolean): Record<string, string> =>
    Object.fromEntries(Object.entries(call.env).filter(([name]) => name.startsWith('HG_') === wanted));
  const task = {
    kind: 'hooks',
    path,
    hooks: { ...hooks, env: select(false) },
    variables: select(true),
    moves,
  } as const;
  for await (const report of pool.run('push', task, { signal })) {
    if (report.kind !== 'end') continue;
    if (report.failure)
      throw new Error(`Mercurial could not run its hooks: ${JSON.stringify(report.failure)}`);
    call.onOutput(Buffer.from(String(report.value)));
  }
}
