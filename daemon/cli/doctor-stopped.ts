import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import type { Finding } from '../../schemas/methods/doctor.ts';
import type { Settings } from '../../schemas/settings/index.ts';
import { backendOpeners } from '../app/systems.ts';
import { Budget } from '../base/system/budget.ts';
import { createLog } from '../base/system/log.ts';
import { problem, warning } from '../features/findings.ts';
import { examineInstallation } from '../features/operating/doctor/installation.ts';
import type { BackendParts } from '../vcs/contract/backend.ts';
import { Backends } from '../vcs/contract/backends.ts';
import { Downloads } from '../vcs/downloads/downloads.ts';

function neverCalled(): never {
  throw new Error('the doctor serves no repository');
}

/** Without a daemon. The store stays shut, so that looking never migrates it or runs a job. */
export async function examineStopped(settings: Settings, why: string): Promise<Finding[]> {
  const owner = await stat(settings.data_dir).then(
    ({ uid }) => uid,
    () => undefined,
  );
  const isOthers = owner !== undefined && owner !== process.getuid?.();
  const found = [
    warning(
      'server',
      `${why}, so rights and limits are judged by this shell`,
      ...(isOthers ? [`Run this as user ${owner}, who owns ${settings.data_dir}.`] : []),
    ),
  ];
  const scratchDir = await mkdtemp(join(tmpdir(), 'faliro-doctor-'));
  const log = createLog('silent');
  const parts: BackendParts = {
    settings,
    scratchDir,
    log,
    memory: new Budget(settings.push_memory),
    downloads: new Downloads(settings, log, scratchDir),
    jobs: { define: () => Object.assign(() => neverCalled(), { within: neverCalled }) },
    chores: { run: neverCalled, close: neverCalled },
    locateRepo: neverCalled,
    raiseAlarm: neverCalled,
  };
  let systems: Backends['states'] = [];
  try {
    const backends = await Backends.open(backendOpeners, parts);
    systems = backends.states;
    await backends.close();
  } catch (error) {
    if (!(error instanceof AppError)) throw error;
    found.push(problem('programs', error.message));
  } finally {
    await rm(scratchDir, { recursive: true, force: true });
  }
  found.push(...(await examineInstallation(settings, systems)));
  if (!settings.cluster_url) return found;
  const { examineLinks } = await import('../features/cluster/findings.ts');
  return [...found, ...(await examineLinks(settings))];
}
