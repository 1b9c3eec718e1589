import type { Feature, Foundation } from '../feature.ts';

export function openSsh(_unused: Foundation): Feature {
  return { methods: [] };
}
