import type { Feature, Foundation } from '../feature.ts';
import type { Reviews } from '../review/records.ts';

export function openMail(_unused: Foundation, _reviews: Reviews): Feature {
  return { methods: [] };
}
