import { z } from 'zod';

export const lfsEvents = {
  'file.locked': z.object({ path: z.string() }),
  'file.unlocked': z.object({ path: z.string(), holder: z.string() }),
  'largeFiles.erased': z.object({ files: z.int(), bytes: z.number() }),
};

export const lfsReadersEvents = ['file.locked', 'file.unlocked'] as const;
