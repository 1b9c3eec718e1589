import { expectedError } from '../../schemas/errors.ts';
import { Intake } from './intake.ts';
import { Pacer } from './pacer.ts';
import { serveBatches } from './resolvers.ts';
import type { Outcome, PackTasks, ResolveTask, Task } from './tasks.ts';

/** What the intake's thread keeps for a push between its tasks, which come one at a time. */
interface PushState {
  pacer: Pacer;
  intake: Intake;
}

const pushes = new Map<number, PushState>();

async function perform<Name extends keyof PackTasks>(
  { pushId, setup }: Task<Name>,
  work: (intake: Intake) => Promise<PackTasks[Name]['output']>,
): Promise<Outcome<Name>> {
  if (setup) {
    const pacer = new Pacer(setup.cancelled);
    pushes.set(pushId, { pacer, intake: new Intake(setup, pacer) });
  }
  const push = pushes.get(pushId);
  if (!push) throw new Error('the thread that held this push has been replaced');
  try {
    push.pacer.startTurn();
    return { output: await work(push.intake) };
  } catch (error) {
    const expected = expectedError(error);
    if (!expected) throw error;
    return { error: expected.toData() };
  }
}

export const step = (task: Task<'step'>): Promise<unknown> =>
  perform(task, (intake) => intake.step(task.input));

export const suspend = (task: Task<'suspend'>): Promise<unknown> =>
  perform(task, (intake) => intake.suspend());

export const seal = (task: Task<'seal'>): Promise<unknown> =>
  perform(task, (intake) => intake.seal(task.input.tips, task.input.refIds));

export const trace = (task: Task<'trace'>): Promise<unknown> =>
  perform(task, (intake) => intake.trace(task.input.tips, task.input.incomplete));

export const boundarySlice = (task: Task<'boundarySlice'>): Promise<unknown> =>
  perform(task, async (intake) => intake.boundarySlice(task.input));

export function release({ pushId }: Task<'release'>): Outcome<'release'> {
  pushes.get(pushId)?.intake.close();
  pushes.delete(pushId);
  return { output: undefined };
}

export const resolve = ({ port, setup, cacheBytes }: ResolveTask): Promise<void> =>
  serveBatches(port, setup, cacheBytes);

// piscina starts a thread by loading the default export.
export default step;
