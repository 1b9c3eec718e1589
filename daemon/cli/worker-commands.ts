import type { Command } from 'commander';
import { type DataOptions, iniArgument, withDataOptions } from './options.ts';

export function addWorkerCommands(program: Command): void {
  const run = async (options: DataOptions): Promise<void> => (await import('./worker.ts')).runWorker(options);

  withDataOptions(program.command('worker'))
    .description('do the heavy part of jobs for a daemon, through Redis')
    .action(run);

  // Kallithea's names. What follows `--` was for Celery.
  withDataOptions(program.command('celery-run'))
    .description('the same as worker')
    .allowExcessArguments()
    .action(run);
  withDataOptions(program.command('celeryd', { hidden: true }))
    .addArgument(iniArgument())
    .action((_ini, options: DataOptions) => run(options));
}
