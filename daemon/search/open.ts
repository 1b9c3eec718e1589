import type { Feature, Foundation } from '../feature.ts';

export function openSearch(_unused: Foundation): Feature {
  return { methods: [] };
}
