import { examine, openProbes } from '../../schemas/methods/doctor.ts';
import type { Core } from '../core.ts';
import type { Feature } from '../feature.ts';
import { bind } from '../rpc/method-table.ts';
import { examineInstallation } from './installation.ts';
import { ProbeRoute } from './probe-route.ts';

export function openDoctor(core: Core): Required<Pick<Feature, 'methods' | 'routes'>> {
  const probes = new ProbeRoute(core);
  return {
    methods: [
      bind(examine, async () => ({
        findings: await examineInstallation(core.settings, core.backends.states),
      })),
      bind(openProbes, () => ({ ticket: probes.issueTicket() })),
    ],
    routes: [(request) => probes.answer(request)],
  };
}
