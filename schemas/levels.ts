// Apart from permissions.ts, so that the browser can have these without zod.

export const levels = ['none', 'read', 'write', 'admin'] as const;
type Level = (typeof levels)[number];

export function atLeast(level: Level, needed: Level): boolean {
  return levels.indexOf(level) >= levels.indexOf(needed);
}
