import type { Browsing } from './browsing.ts';
import type { Feature } from '../feature.ts';

export function openBrowse(_browsing: Browsing): Feature {
  return { methods: [] };
}
