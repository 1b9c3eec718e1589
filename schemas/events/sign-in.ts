import { z } from 'zod';

export const signInEvents = {
  'user.secondFactorEnabled': z.object({}),
  'user.secondFactorDisabled': z.object({}),
  'user.recoveryCodeUsed': z.object({ left: z.int() }),
  'user.recoveryCodesRenewed': z.object({}),
};
