import type { Feature, Foundation } from '../feature.ts';

export function openFollowing(_unused: Foundation): Feature {
  return { methods: [] };
}
