import { type ChildProcess, fork } from 'node:child_process';
import type { Launch, ProgramResult, StartChild } from './child.ts';

export type Order = { id: number } & (
  | { kind: 'start'; launch: Launch; tellsOutput: boolean }
  | { kind: 'write'; input: Uint8Array }
  | { kind: 'endInput' | 'terminate' }
);

export type Report = { id: number } & (
  | { kind: 'output'; bytes: Buffer }
  | { kind: 'result'; result: ProgramResult }
  | { kind: 'failure'; message: string; code: string | undefined }
);

/**
 * Has a small process start programs. Node starts one by copying its own page tables, which stops the daemon
 * for a millisecond for every 10 MiB that it holds.
 */
export class Launcher {
  readonly #listeners = new Map<number, (report: Report) => void>();
  #process: ChildProcess | undefined;
  #lastId = 0;

  readonly start: StartChild = (launch, onOutput) => {
    const id = ++this.#lastId;
    const helper = (this.#process ??= this.#open());
    // If the helper has gone, its exit fails the program.
    const send = (order: Order): void => void helper.send?.(order, () => {});
    const result = new Promise<ProgramResult>((resolve, reject) => {
      this.#listeners.set(id, (report) => {
        if (report.kind === 'output') return onOutput?.(report.bytes);
        this.#listeners.delete(id);
        this.#keepAliveIfBusy(helper);
        if (report.kind === 'result') resolve(report.result);
        else reject(Object.assign(new Error(report.message), { code: report.code }));
      });
    });
    this.#keepAliveIfBusy(helper);
    send({ id, kind: 'start', launch, tellsOutput: onOutput !== undefined });
    return {
      write: (input) => send({ id, kind: 'write', input }),
      endInput: () => send({ id, kind: 'endInput' }),
      terminate: () => send({ id, kind: 'terminate' }),
      result,
    };
  };

  #open(): ChildProcess {
    const helper = fork(new URL('launcher-main.js', import.meta.url), {
      execArgv: ['--max-semi-space-size=1'],
      env: {},
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      serialization: 'advanced',
      detached: true,
    });
    const failAll = (): void => {
      if (this.#process !== helper) return;
      this.#process = undefined;
      for (const [id, listener] of this.#listeners)
        listener({
          id,
          kind: 'failure',
          message: 'the process that starts programs has ended',
          code: undefined,
        });
    };
    helper.on('message', (report: Report) => this.#listeners.get(report.id)?.(report));
    return helper.on('error', failAll).on('exit', failAll);
  }

  #keepAliveIfBusy(helper: ChildProcess): void {
    for (const handle of [helper, helper.channel]) handle?.[this.#listeners.size > 0 ? 'ref' : 'unref']();
  }
}
