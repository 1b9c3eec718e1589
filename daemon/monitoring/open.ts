import type { Feature, Foundation } from '../feature.ts';

export function openMonitoring(_unused: Foundation): Feature {
  return { methods: [] };
}
