import type { Core } from '../core.ts';
import type { Feature } from '../feature.ts';
import { transfersFor } from './transfers.ts';
import { Outbound } from '../outbound/outbound.ts';
import { rescanMethods } from '../rescan/methods.ts';
import type { Visits } from '../vcs/visits.ts';
import { Clones } from './clones.ts';
import { forkMethods } from './fork-methods.ts';
import { Pulls } from './pulls.ts';
import { RemoteRecords } from './records.ts';
import { remoteMethods } from './remote-methods.ts';
import { Workshop } from './workshop.ts';

export function openRemotes(core: Core, scratchDir: string, visits: Visits): Promise<Feature> {
  const transfers = transfersFor(core.settings);
  const outbound = new Outbound(core.settings);
  const remotes = new RemoteRecords(core);
  core.catalog.onRemoveRepo((transaction, id) => remotes.records.remove(transaction, id));
  const workshop = new Workshop(core, scratchDir, outbound);
  const clones = new Clones(core, transfers, workshop);
  const pulls = new Pulls({ core, visits, transfers, workshop, remotes });
  return Promise.resolve({
    methods: [
      ...forkMethods(core, clones),
      ...remoteMethods(core, { outbound, transfers, remotes, clones, pulls }),
      ...rescanMethods(core, transfers),
    ],
    start: () => pulls.startSchedule(),
    // The connections stay, or the jobs that still run would fail instead of resuming at the next start.
    close: () => pulls.stopSchedule(),
  });
}
