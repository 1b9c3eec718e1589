import { z } from 'zod';
import { RefChange } from './history.ts';
import { Time } from './method.ts';

export const PushPhase = z.enum(['receiving', 'queued', 'resolving', 'checking', 'hooks', 'applying']);
export type PushPhase = z.infer<typeof PushPhase>;

/** An event lists at most this many refs, and counts the rest. */
export const LISTED_REFS = 1000;

const pushFigures = {
  pushId: z.string(),
  bytes: z.number(),
  phaseMs: z.partialRecord(PushPhase, z.number()).describe('Milliseconds spent in each phase.'),
};

const nothing = z.object({});

export const eventData = {
  'server.initialized': nothing,
  'user.created': nothing,
  'user.keyReset': nothing,
  'repoGroup.created': nothing,
  'repo.created': nothing,
  'repo.alarm': z.object({ message: z.string() }),
  'push.finished': z.object({
    ...pushFigures,
    objects: z.number(),
    changes: z.array(RefChange),
    changeCount: z.int(),
    refused: z.array(z.object({ name: z.string(), reason: z.string() })),
  }),
  'push.failed': z.object({ ...pushFigures, code: z.string(), message: z.string() }),
  'push.recovered': nothing,
};

export type EventType = keyof typeof eventData;
export type EventData<Type extends EventType> = z.infer<(typeof eventData)[Type]>;

export const Subject = z.object({
  kind: z.enum(['server', 'user', 'repoGroup', 'repo']),
  id: z.int(),
  name: z.string().describe('As it was at the time.'),
});
export type Subject = z.infer<typeof Subject>;

export const JournalEntry = z.object({
  id: z.int().describe('Counts up in the order of the changes.'),
  time: Time,
  type: z.string(),
  actor: z.object({ id: z.int(), username: z.string() }).nullable().describe('Null for the server itself.'),
  address: z.string().nullable(),
  subject: Subject,
  data: z.record(z.string(), z.unknown()),
});
export type JournalEntry = z.infer<typeof JournalEntry>;
