import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../schemas/errors.ts';
import { vcsToolsFor } from '../app/vcs-tools.ts';
import { exists } from '../base/system/files.ts';
import { createLog } from '../base/system/log.ts';
import { ServiceManager } from '../base/system/service-manager.ts';
import { localChores } from '../features/operating/chores/local.ts';
import { ChoreWorker } from '../features/operating/chores/worker.ts';
import { type DataOptions, settingsFrom } from './options.ts';
import { stopSignals } from './stop-signals.ts';
import { printLine } from './terminal.ts';

/** Runs until SIGTERM or SIGINT, then finishes its chores. A second signal leaves them to others. */
export async function runWorker(options: DataOptions): Promise<void> {
  const settings = settingsFrom(options);
  if (!settings.redis_url)
    throw new AppError(
      'invalid_input',
      'a worker needs redis_url; without it the daemon does all jobs itself',
    );
  if (!(await exists(settings.repos_dir)))
    throw new AppError(
      'not_found',
      `${settings.repos_dir} does not exist; set repos_dir to the shared repository folder`,
    );
  const log = createLog(settings.log_level);
  const { stop, hurry } = stopSignals();
  const manager = new ServiceManager(process.env, log);
  const scratchDir = await mkdtemp(join(tmpdir(), 'faliro-worker-'));
  const worker = new ChoreWorker(settings, log, localChores(vcsToolsFor(settings), scratchDir));
  try {
    await worker.start();
    const status = `Waiting for chores from ${new URL(settings.redis_url).host}, in ${settings.repos_dir}`;
    printLine(status);
    manager.ready(status);

    await stop;
    manager.stopping('Finishing chores', settings.shutdown_timeout);
    await Promise.race([worker.drain(), hurry, sleep(settings.shutdown_timeout, undefined, { ref: false })]);
  } finally {
    await worker.close();
    await manager.close();
    await rm(scratchDir, { recursive: true, force: true, maxRetries: 3 });
  }
}
