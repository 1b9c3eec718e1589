import type { Core } from '../core.ts';
import type { Feature } from '../feature.ts';

export function openRemotes(_core: Core, _scratchDir: string): Promise<Feature> {
  return Promise.resolve({ methods: [] });
}
