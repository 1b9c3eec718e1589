import type { Settings } from '../../schemas/settings/index.ts';
import type { Log } from '../system/log.ts';
import type { Chores } from './chore.ts';
import { localChores } from './local.ts';

export async function openChores(settings: Settings, log: Log, scratchDir: string): Promise<Chores> {
  const local = localChores(settings, scratchDir);
  return settings.redis_url ? new (await import('./queued.ts')).QueuedChores(settings, log, local) : local;
}
