import { examine, openProbes } from '../../../../schemas/methods/doctor.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { bind, type Feature } from '../../feature.ts';
import { examineInstallation } from './installation.ts';
import { ProbeRoute } from './probe-route.ts';

export function openDoctor(parts: {
  settings: Settings;
  store: Store;
  backends: Backends;
  cluster: Cluster | undefined;
}): Required<Pick<Feature, 'methods' | 'routes'>> {
  const probes = new ProbeRoute(parts);
  return {
    methods: [
      bind(examine, async () => {
        parts.cluster?.refuseForwarded();
        const own = await examineInstallation(parts.settings, parts.backends.states);
        return { findings: [...own, ...((await parts.cluster?.examine()) ?? [])] };
      }),
      bind(openProbes, () => ({ ticket: probes.issueTicket() })),
    ],
    routes: [(request) => probes.answer(request)],
  };
}
