import type { Core } from '../core.ts';
import type { Feature } from '../feature.ts';
import type { Visits } from '../vcs/visits.ts';
import { hookMethods } from './hook-methods.ts';
import { Hooks } from './hooks.ts';
import { lockMethods } from './lock-methods.ts';
import { Locks } from './locks.ts';
import { protectionMethods } from './protection-methods.ts';
import { Protections } from './protections.ts';
import { quotaMethods } from './quota-methods.ts';
import { Quotas } from './quotas.ts';

export async function openPolicy(core: Core, _visits: Visits): Promise<Feature> {
  const locks = new Locks(core);
  const hooks = new Hooks(core);
  const protections = new Protections(core);
  const quotas = new Quotas(core);
  return {
    methods: [
      ...lockMethods(core, locks),
      ...hookMethods(core, hooks),
      ...protectionMethods(core, protections),
      ...quotaMethods(core, quotas),
    ],
  };
}
