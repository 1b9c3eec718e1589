import { z } from 'zod';

const key = z.object({ description: z.string(), fingerprint: z.string() });

export const sshEvents = { 'user.sshKeyAdded': key, 'user.sshKeyRemoved': key };
