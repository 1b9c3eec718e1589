import { z } from 'zod';
import { method } from '../method.ts';

const Finding = z
  .object({
    check: z.string().describe('What was looked at, such as `repos_dir`.'),
    level: z.enum(['ok', 'warning', 'problem']),
    message: z.string(),
    advice: z.array(z.string()).describe('What to change, a line each.'),
  })
  .meta({ id: 'Finding' });
export type Finding = z.infer<typeof Finding>;

export const examine = method('doctor.examine', {
  summary: 'Checks programs, folders, limits and settings, as the running server sees them.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: {},
  result: z.object({ findings: z.array(Finding) }),
});

export const openProbes = method('doctor.openProbes', {
  summary: 'Opens `/_admin/doctor/` for five minutes, through which `faliro doctor` tests a proxy.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: {},
  result: z.object({
    ticket: z.string().describe('Goes in the header `X-Doctor-Ticket`. It opens nothing else.'),
  }),
});
