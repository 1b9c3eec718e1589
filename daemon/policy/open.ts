import type { Core } from '../core.ts';
import type { Feature } from '../feature.ts';
import type { Visits } from '../vcs/visits.ts';

export function openPolicy(_core: Core, _visits: Visits): Promise<Feature> {
  return Promise.resolve({ methods: [] });
}
