import type { Browsing } from '../browse/browsing.ts';
import type { Feature } from '../feature.ts';

export function openStatistics(_browsing: Browsing): Feature {
  return { methods: [] };
}
