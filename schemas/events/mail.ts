import { z } from 'zod';

const mail = z.object({ mailId: z.int(), kind: z.string() });

export const mailEvents = {
  'user.registered': z.object({ active: z.boolean().describe('False if it waits for an administrator.') }),
  'user.passwordReset': z.object({}),
  'user.mailPreferencesChanged': z.object({ fields: z.array(z.string()) }),
  'mail.gaveUp': mail.extend({ message: z.string() }),
  'mail.discarded': mail,
};
