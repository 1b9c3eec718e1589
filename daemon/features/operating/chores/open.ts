import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Chores } from '../../../vcs/contract/chores.ts';

export async function openChores(settings: Settings, log: Log, local: Chores): Promise<Chores> {
  return settings.redis_url ? new (await import('./queued.ts')).QueuedChores(settings, log, local) : local;
}
