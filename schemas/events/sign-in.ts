import { z } from 'zod';

export const signInEvents = {
  'user.secondFactorEnabled': z.object({}),
  'user.secondFactorDisabled': z.object({}),
  'user.passkeyAdded': z.object({ description: z.string() }),
  'user.passkeyRemoved': z.object({ description: z.string() }),
  'user.appRemoved': z.object({}),
  'user.recoveryCodeUsed': z.object({ left: z.int() }),
  'user.recoveryCodesRenewed': z.object({}),
};
