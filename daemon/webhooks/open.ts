import type { Core } from '../core.ts';
import type { Feature } from '../feature.ts';

export function openWebhooks(_core: Core): Promise<Feature> {
  return Promise.resolve({ methods: [] });
}
