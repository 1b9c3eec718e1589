import { z } from 'zod';
import { Time } from '../method.ts';

export const SshKey = z
  .object({
    id: z.int(),
    publicKey: z.string().describe('The type and the base64 of the key.'),
    fingerprint: z.string().describe('As `ssh-keygen -l` shows it.'),
    description: z.string(),
    createdAt: Time,
    lastSeenAt: Time.nullable().describe('When it last signed in, to the minute.'),
  })
  .meta({ id: 'SshKey' });
export type SshKey = z.infer<typeof SshKey>;
