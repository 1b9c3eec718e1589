import type { Feature, Foundation } from '../feature.ts';

export function openUpkeep(_unused: Foundation): Feature {
  return { methods: [] };
}
