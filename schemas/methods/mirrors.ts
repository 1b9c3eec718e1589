import { z } from 'zod';
import { Done, method, Time } from '../method.ts';
import { RepoRef } from '../names.ts';
import { HostKey, RemoteAccess, RemoteUrl } from './remotes.ts';
import { repoAdmin } from './repos.ts';

const url = RemoteUrl.describe(
  'Starts with `http://`, `https://` or `ssh://`. Over HTTP it may hold `user:password@`.',
);
const id = z.int().min(1);

export const Mirror = z
  .object({
    id: z.int(),
    ...RemoteAccess.shape,
    enabled: z.boolean(),
    state: z
      .enum(['upToDate', 'waiting', 'pushing', 'failing', 'paused'])
      .describe('`failing` is tried again at `nextPushAt`.'),
    progress: z.string().describe('What a running push is doing.'),
    nextPushAt: Time.nullable(),
    lastSuccessAt: Time.nullable(),
    failures: z.int().describe('In a row.'),
    error: z.string().nullable().describe('Why the last try failed.'),
    warning: z
      .string()
      .nullable()
      .describe(
        'Names the large files that this server lacks and so could not send, or says that a restore has paused it.',
      ),
  })
  .meta({ id: 'Mirror' });
export type Mirror = z.infer<typeof Mirror>;

export const createMirror = method('mirror.create', {
  summary:
    "Has each change pushed to a repository on another server, starting now. That one's branches, tags and bookmarks are overwritten or deleted.",
  effect: 'write',
  permission: [repoAdmin],
  params: { repo: RepoRef, url, hostKey: HostKey.optional() },
  result: Mirror,
});

export const listMirrors = method('mirror.list', {
  summary: "Lists a repository's push mirrors, with their state.",
  effect: 'read',
  onLeader: true,
  permission: [repoAdmin],
  params: { repo: RepoRef },
  result: z.array(Mirror),
});

export const updateMirror = method('mirror.update', {
  summary: 'Changes a push mirror, and cancels a push that is running. What is absent stays as it is.',
  effect: 'write',
  permission: [repoAdmin],
  params: {
    repo: RepoRef,
    id,
    url: url.optional().describe('The URL that `mirror.list` shows keeps the stored credentials.'),
    hostKey: HostKey.optional(),
    forgetCredentials: z.boolean().default(false).describe('Drops the stored credentials.'),
    enabled: z.boolean().optional().describe('False pauses it.'),
  },
  result: Mirror,
});

export const syncMirror = method('mirror.sync', {
  summary: 'Starts a push to a mirror now, which also offers it all large files again.',
  effect: 'write',
  permission: [repoAdmin],
  params: { repo: RepoRef, id },
  result: Mirror,
});

export const deleteMirror = method('mirror.delete', {
  summary: 'Removes a push mirror and its credentials. The other repository stays as it is.',
  effect: 'write',
  permission: [repoAdmin],
  params: { repo: RepoRef, id },
  result: Done,
});
