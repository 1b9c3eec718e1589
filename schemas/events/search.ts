import { z } from 'zod';

export const searchEvents = {
  'server.reindexStarted': z.object({ full: z.boolean() }),
};
