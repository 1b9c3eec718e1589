import { move, transferableSymbol, valueSymbol } from 'piscina';
import { expectedError } from '../../schemas/errors.ts';
import { Intake } from './intake.ts';
import { Pacer } from './pacer.ts';
import { Resolver } from './resolver.ts';
import type { Outcome, PackSetup, PackTasks, Task } from './tasks.ts';

/** What this thread keeps for a push between its tasks. */
interface PushState {
  setup: PackSetup;
  pacer: Pacer;
  intake?: Intake;
  resolver?: Resolver;
  /** A push's tasks run in turn, though those of other pushes may come between. */
  lastTask: Promise<unknown>;
}

const pushes = new Map<number, PushState>();

const intakeOf = (push: PushState) => (push.intake ??= new Intake(push.setup, push.pacer));

function perform<Name extends keyof PackTasks>(
  { pushId, setup }: Task<Name>,
  work: (push: PushState) => Promise<PackTasks[Name]['output']>,
  buffersOf: (output: PackTasks[Name]['output']) => ArrayBuffer[] = () => [],
): Promise<unknown> {
  if (setup) pushes.set(pushId, { setup, pacer: new Pacer(setup.cancelled), lastTask: Promise.resolve() });
  const push = pushes.get(pushId);
  if (!push) throw new Error('the thread that held this push has been replaced');
  const task = push.lastTask.then(async () => {
    try {
      push.pacer.startTurn();
      const output = await work(push);
      const outcome: Outcome<Name> = { output };
      return move({ [transferableSymbol]: buffersOf(output), [valueSymbol]: outcome });
    } catch (error) {
      const expected = expectedError(error);
      if (!expected) throw error;
      return { error: expected.toData() } satisfies Outcome<Name>;
    }
  });
  // After a failure the push's state is in doubt, so its later tasks must not run.
  push.lastTask = task.then(
    (outcome) => 'error' in outcome && push.pacer.stop(),
    () => push.pacer.stop(),
  );
  return task;
}

export function step(task: Task<'step'>): Promise<unknown> {
  return perform(
    task,
    (push) => intakeOf(push).step(task.input),
    ({ batches }) => batches.map(({ buffer }) => buffer),
  );
}

export function resolve(task: Task<'resolve'>): Promise<unknown> {
  return perform(
    task,
    (push) =>
      (push.resolver ??= new Resolver(push.setup, task.input.cacheBytes, push.pacer)).resolve(task.input),
    ({ buffer, links }) => [buffer, links.bytes.buffer],
  );
}

export function suspend(task: Task<'suspend'>): Promise<unknown> {
  return perform(task, (push) => intakeOf(push).suspend());
}

export function seal(task: Task<'seal'>): Promise<unknown> {
  return perform(task, (push) => intakeOf(push).seal(task.input.tips));
}

export function trace(task: Task<'trace'>): Promise<unknown> {
  return perform(task, (push) => intakeOf(push).trace(task.input.tips, task.input.incomplete));
}

export function boundarySlice(task: Task<'boundarySlice'>): Promise<unknown> {
  return perform(task, async (push) => intakeOf(push).boundarySlice(task.input));
}

export async function release({ pushId }: Task<'release'>): Promise<Outcome<'release'>> {
  const push = pushes.get(pushId);
  pushes.delete(pushId);
  await push?.lastTask;
  push?.resolver?.close();
  push?.intake?.close();
  return { output: undefined };
}

// piscina starts a thread by loading the default export.
export default step;
