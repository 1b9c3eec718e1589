import { z } from 'zod';
import { Subject } from '../events/index.ts';
import { method, pageOf, paging, Time } from '../method.ts';

export const Job = z.object({
  id: z.int(),
  kind: z.string(),
  state: z.enum(['queued', 'running', 'done', 'failed']),
  attempt: z.int().describe('Tries begun so far.'),
  attempts: z.int().describe('Tries allowed in all.'),
  subject: Subject.nullable().describe('What it works on.'),
  startedBy: z
    .object({ id: z.int(), username: z.string() })
    .nullable()
    .describe('Null for the server itself.'),
  progress: z.string().describe('What a running job is doing.'),
  done: z.number().nullable().describe('How far that step is, if it can be counted.'),
  total: z.number().nullable().describe('Where that step ends, if it is known.'),
  error: z.string().nullable().describe('Why the last try failed.'),
  warnings: z
    .array(z.string())
    .describe('Of a job that has ended, such as large files that its remote lacked.'),
  canCancel: z.boolean(),
  createdAt: Time,
  finishedAt: Time.nullable(),
});
export type Job = z.infer<typeof Job>;

export const getJob = method('job.get', {
  summary: 'Shows the state and progress of a job, to whoever started it and to administrators.',
  effect: 'read',
  onLeader: true,
  permission: [{ needs: 'signIn' }],
  params: { id: z.int().min(1) },
  result: Job,
});

export const cancelJob = method('job.cancel', {
  summary:
    'Cancels a fork, import or pull, and answers once it has ended: as failed, or as done if it was too late.',
  effect: 'write',
  permission: [{ needs: 'signIn' }],
  params: { id: z.int().min(1) },
  result: Job,
});

export const listJobs = method('job.list', {
  summary:
    "Lists the caller's waiting, running and recent jobs, newest first. Administrators see everyone's.",
  effect: 'read',
  onLeader: true,
  permission: [{ needs: 'signIn' }],
  params: paging,
  result: pageOf(Job),
});
