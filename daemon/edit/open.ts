import type { Browsing } from '../browse/browsing.ts';
import type { Feature } from '../feature.ts';
import type { Visits } from '../vcs/visits.ts';

export function openEdits(_browsing: Browsing, _visits: Visits, _scratchDir: string): Feature {
  return { methods: [] };
}
