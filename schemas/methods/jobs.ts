import { z } from 'zod';
import { method, pageOf, paging, Time } from '../method.ts';

export const Job = z.object({
  id: z.int(),
  kind: z.string(),
  state: z.enum(['queued', 'running', 'done', 'failed']),
  attempt: z.int().describe('Tries begun so far.'),
  progress: z.string(),
  error: z.string().nullable().describe('Why the last try failed.'),
  createdAt: Time,
  finishedAt: Time.nullable(),
});
export type Job = z.infer<typeof Job>;

export const listJobs = method('job.list', {
  summary: 'Lists waiting, running and recent jobs, newest first.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: paging,
  result: pageOf(Job),
});
