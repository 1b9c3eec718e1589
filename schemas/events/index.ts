import { z } from 'zod';
import { RefChange } from '../history.ts';
import { Time } from '../method.ts';
import { Level } from '../permissions.ts';
import { followingEvents, followingReadersEvents } from './following.ts';
import { gistsEvents } from './gists.ts';
import { importEvents } from './import.ts';
import { lfsEvents, lfsReadersEvents } from './lfs.ts';
import { mailEvents } from './mail.ts';
import { policyEvents, policyReadersEvents, repeats } from './policy.ts';
import { remoteEvents, remoteReadersEvents } from './remotes.ts';
import { reviewEvents, reviewReadersEvents } from './review.ts';
import { searchEvents } from './search.ts';
import { signInEvents } from './sign-in.ts';
import { sshEvents } from './ssh.ts';
import { upkeepEvents } from './upkeep.ts';
import { webhookEvents, webhookReadersEvents } from './webhooks.ts';

export const PushPhase = z.enum(['receiving', 'queued', 'resolving', 'checking', 'hooks', 'applying']);
export type PushPhase = z.infer<typeof PushPhase>;

/** An event lists at most this many refs, and counts the rest. */
export const LISTED_REFS = 1000;

/** The ways into a repository, and `disk` for another program's change to its folder. */
export const PushCause = z.enum([
  'push',
  'upload',
  'largeFile',
  'edit',
  'ref',
  'merge',
  'pull',
  'import',
  'fork',
  'disk',
]);
export type PushCause = z.infer<typeof PushCause>;

const RefusedRefs = z.array(z.object({ name: z.string(), reason: z.string() }));

const pushFigures = {
  pushId: z.string(),
  cause: PushCause.optional().describe('Absent in events from version 0.2.'),
  bytes: z.number(),
  phaseMs: z.partialRecord(PushPhase, z.number()).describe('Milliseconds spent in each phase.'),
};

const nothing = z.object({});
const updated = z.object({ fields: z.array(z.string()).describe('Names of what changed.') });
const renamed = z.object({ from: z.string() });
const key = z.object({ description: z.string() });
const deployKey = key.extend({ name: z.string(), access: z.string() });
const member = z.object({ username: z.string() });
const granted = z.object({
  holder: z.enum(['user', 'userGroup']),
  name: z.string(),
  level: Level.nullable().describe('Null if the grant was revoked.'),
  recursive: z.string().optional(),
});

export const eventData = {
  'server.initialized': nothing,
  'server.settingsChanged': updated,
  'server.defaultsChanged': updated,
  'user.created': nothing,
  'user.updated': updated.extend({
    active: z
      .boolean()
      .optional()
      .describe('The new value, if it changed. Absent in events from version 0.2.'),
  }),
  'user.deleted': nothing,
  'user.handedOver': z.object({ username: z.string().describe('Who got it all.'), count: z.int() }),
  'user.signedIn': nothing,
  'user.signedOut': nothing,
  'user.keyReset': nothing,
  'user.keyAdded': key,
  'user.keyRemoved': key,
  'userGroup.created': nothing,
  'userGroup.updated': updated,
  'userGroup.deleted': nothing,
  'userGroup.memberAdded': member,
  'userGroup.memberRemoved': member,
  'userGroup.granted': granted,
  'repoGroup.created': nothing,
  'repoGroup.updated': updated,
  'repoGroup.renamed': renamed,
  'repoGroup.deleted': nothing,
  'repoGroup.granted': granted,
  'repo.created': nothing,
  'repo.updated': updated,
  'repo.renamed': renamed,
  'repo.deleted': nothing,
  'repo.restored': nothing,
  'repo.purged': nothing,
  'repo.granted': granted,
  'repo.deployKeyAdded': deployKey,
  'repo.deployKeyRemoved': deployKey,
  'repo.alarm': z.object({ message: z.string() }),
  'repo.archiveDownloaded': z.object({ fileName: z.string(), ...repeats }),
  'push.finished': z.object({
    ...pushFigures,
    objects: z.number(),
    changes: z.array(RefChange),
    changeCount: z.int(),
    refused: RefusedRefs,
    number: z.int().optional().describe('Of its entry in `change.list`. Absent if nothing changed.'),
  }),
  'push.failed': z.object({
    ...pushFigures,
    code: z.string(),
    message: z.string(),
    refused: RefusedRefs.optional().describe('Present if each ref was refused for a reason of its own.'),
  }),
  'push.recovered': nothing,
  ...policyEvents,
  ...remoteEvents,
  ...webhookEvents,
  ...reviewEvents,
  ...lfsEvents,
  ...mailEvents,
  ...gistsEvents,
  ...followingEvents,
  ...searchEvents,
  ...signInEvents,
  ...sshEvents,
  ...upkeepEvents,
  ...importEvents,
};

export type EventType = keyof typeof eventData;
export type EventData<Type extends EventType> = z.infer<(typeof eventData)[Type]>;

/** These change nothing. Repeats fold into one entry, and entries expire. */
export const readEventTypes = ['repo.pulled', 'repo.archiveDownloaded'] as const satisfies EventType[];
export type ReadEventType = (typeof readEventTypes)[number];

/** Whoever can read their subject sees these. Others are for its admins and for whoever caused them. */
export const readersEvents: ReadonlySet<string> = new Set<EventType>([
  'userGroup.created',
  'userGroup.updated',
  'userGroup.memberAdded',
  'userGroup.memberRemoved',
  'repoGroup.created',
  'repoGroup.updated',
  'repoGroup.renamed',
  'repo.created',
  'repo.updated',
  'repo.renamed',
  'repo.deleted',
  'repo.restored',
  'push.finished',
  'kallithea.action',
  ...policyReadersEvents,
  ...remoteReadersEvents,
  ...webhookReadersEvents,
  ...reviewReadersEvents,
  ...followingReadersEvents,
  ...lfsReadersEvents,
]);

export const Subject = z.object({
  kind: z.enum(['server', 'user', 'userGroup', 'repoGroup', 'repo']),
  id: z.int(),
  name: z.string().describe('As it was at the time.'),
});
export type Subject = z.infer<typeof Subject>;

export const JournalEntry = z.object({
  id: z.int().describe('Counts up in the order of the changes.'),
  time: Time,
  type: z.string(),
  actor: z
    .object({ id: z.int(), username: z.string() })
    .nullable()
    .describe('Null for the server itself, and for a visitor.'),
  isAnonymous: z.boolean().optional().describe('True for a visitor who had not signed in.'),
  address: z.string().nullable(),
  subject: Subject,
  data: z.record(z.string(), z.unknown()),
});
export type JournalEntry = z.infer<typeof JournalEntry>;
