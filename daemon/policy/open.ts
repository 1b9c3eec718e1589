import type { Core } from '../core.ts';
import type { Feature } from '../feature.ts';
import type { Visits } from '../vcs/visits.ts';
import { hookMethods } from './hook-methods.ts';
import { Hooks } from './hooks.ts';
import { lockMethods } from './lock-methods.ts';
import { Locks } from './locks.ts';
import { protectionMethods } from './protection-methods.ts';
import { Protections } from './protections.ts';
import { Pulls } from './pulls.ts';
import { quotaMethods } from './quota-methods.ts';
import { Quotas, type Reserved } from './quotas.ts';
import { SitePolicy } from './site-policy.ts';

export async function openPolicy(core: Core, visits: Visits, reservedIn: Reserved): Promise<Feature> {
  const locks = new Locks(core);
  const hooks = new Hooks(core);
  const protections = new Protections(core);
  const quotas = new Quotas(core, reservedIn);
  const pulls = new Pulls(core, locks);
  await pulls.recover();
  visits.obey(new SitePolicy({ core, locks, hooks, protections, quotas }, pulls));
  return {
    methods: [
      ...lockMethods(core, locks),
      ...hookMethods(core, hooks),
      ...protectionMethods(core, protections),
      ...quotaMethods(core, quotas),
    ],
  };
}
