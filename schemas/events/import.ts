import { z } from 'zod';

export const importEvents = {
  'server.imported': z.object({}),
  'kallithea.action': z.object({
    action: z.string().describe("The name in Kallithea's journal, such as `push` or `user_forked_repo`."),
    parameter: z.string().describe('What followed the colon, such as the hashes of a push.'),
  }),
};
