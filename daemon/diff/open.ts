import type { Browsing } from '../browse/browsing.ts';
import type { Feature } from '../feature.ts';

export function openDiffs(_browsing: Browsing): Feature {
  return { methods: [] };
}
