import { z } from 'zod';

export const upkeepEvents = {
  'repo.tidied': z.object({ pruned: z.boolean(), bytesBefore: z.number(), bytesAfter: z.number() }),
};
