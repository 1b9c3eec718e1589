import assert from 'node:assert/strict';
import { operations } from './operations.ts';
import { familyOf, kill, traceSteps } from './processes.ts';
import type { Site } from './site.ts';

let trials = 0;

/**
 * Kills the daemon after the first step that `isLast` accepts, restarts it and judges the result. The daemon dies
 * `alone`, as by the kernel's hand, or with its children, as under systemd. Returns whether the step came.
 */
export async function killTrial(
  site: Site,
  operation: string,
  isLast: (line: string, count: number) => boolean,
  { alone = false } = {},
) {
  const trial = await operations[operation](site, `trial-${++trials}`);
  const { pid } = site.daemon;
  let [count, fatalStep] = [0, ''];
  const untrace = await traceSteps(pid, (line) => {
    if (fatalStep || !isLast(line, ++count)) return;
    fatalStep = line;
    // Finding the family takes time, so the thread that is held up goes first.
    kill(alone ? [pid] : [Number(/^\[pid +(\d+)/.exec(line)?.[1] ?? pid)]);
    if (!alone) kill(familyOf(pid));
  });
  const isAcknowledged = await trial.run();
  await untrace();
  const context = `${operation}, killed ${alone ? 'alone ' : ''}after step ${count}: ${fatalStep}`;
  try {
    assert.ok(fatalStep || isAcknowledged, 'it failed unprovoked');
    await site.restart();
    await site.settle();
    const isDone = await trial.isDone();
    assert.ok(isDone || !isAcknowledged, 'an acknowledged write is lost');
    await site.assertSound(context);
    if (!isDone) assert.ok((await trial.run()) && (await trial.isDone()), 'the retry failed');
  } catch (cause) {
    throw new Error(context, { cause });
  }
  await site.deleteRepos();
  return Boolean(fatalStep);
}
