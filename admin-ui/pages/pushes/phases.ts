import { msg } from '@lit/localize';
import type { PushPhase } from '../../../schemas/events/index.ts';

/** In the order in which a push passes them. */
export const phaseNames = (): Record<PushPhase, string> => ({
  receiving: msg('Receiving'),
  queued: msg('Queued'),
  resolving: msg('Resolving deltas'),
  checking: msg('Checking'),
  hooks: msg('Running hooks'),
  applying: msg('Applying'),
});
