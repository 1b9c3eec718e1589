import { z } from 'zod';

/** Neither the id of its link nor its description: those of a private gist are secret. */
const gist = z.object({ gistId: z.int(), type: z.enum(['public', 'private']) });

/** Their subject is the owner. */
export const gistsEvents = {
  'gist.created': gist,
  'gist.updated': gist.extend({ fields: z.array(z.string()).describe('Names of what changed.') }),
  'gist.deleted': gist,
  'gist.expired': gist,
};
