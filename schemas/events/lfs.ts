import { z } from 'zod';

export const lfsEvents = {
  'file.locked': z.object({ path: z.string() }),
  'file.unlocked': z.object({ path: z.string(), holder: z.string() }),
};

export const lfsReadersEvents = ['file.locked', 'file.unlocked'] as const;
