import type { Feature, Foundation } from '../feature.ts';

export function openGists(_unused: Foundation): Feature {
  return { methods: [] };
}
