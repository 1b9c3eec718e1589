import { z } from 'zod';
import { RepoType } from '../history.ts';
import { method, Time } from '../method.ts';
import { RepoRef } from '../names.ts';
import { Creation, wait, warnings } from './forks.ts';
import { newRepoParams, newRepoRules, repoAdmin, repoReader } from './repos.ts';

export const HostKey = z
  .string()
  .trim()
  .regex(/^SHA256:[\w+/]{43}$/, 'must be a fingerprint, as in SHA256:…')
  .describe(
    "For `ssh://`: the fingerprint of the host's key. The server talks to no host that shows another.",
  );

export const SshDetails = z
  .object({
    publicKey: z.string().describe('The server signs in with this key, which the other side must allow.'),
    hostKey: z.string().describe("The fingerprint of the host's key."),
  })
  .meta({ id: 'SshDetails' });
export type SshDetails = z.infer<typeof SshDetails>;

export const RemoteAccess = z.object({
  url: z.string().describe('Without credentials.'),
  hasCredentials: z.boolean(),
  ssh: SshDetails.nullable(),
});
export type RemoteAccess = z.infer<typeof RemoteAccess>;

export const RemoteUrl = z
  .string()
  .trim()
  .max(2000)
  .describe(
    'Starts with `http://`, `https://`, `ssh://` or `git://`; for Subversion with `svn://`, `svn+http://` or `svn+https://`. It may hold `user:password@`.',
  );

const every = z
  .string()
  .trim()
  .max(40)
  .nullable()
  .optional()
  .describe('Time between scheduled pulls, such as `30m` or `1d`; null for none.');

const force = z
  .boolean()
  .optional()
  .describe(
    "Git only: a branch or tag that differs from the remote's is overwritten, and one that is in the way of a new name is deleted, even if commits are lost.",
  );

const prune = z
  .boolean()
  .optional()
  .describe(
    'Git branches and tags, or bookmarks, that the remote lacks are deleted. The default branch stays.',
  );

export const Remote = z
  .object({
    ...RemoteAccess.shape,
    every: z.string().nullable(),
    force: z.boolean(),
    prune: z.boolean(),
    nextPullAt: Time.nullable(),
    lastPull: z
      .object({
        at: Time,
        succeeded: z.boolean(),
        error: z.string().nullable().describe("Only the repository's admins see it."),
      })
      .nullable(),
  })
  .meta({ id: 'Remote' });
export type Remote = z.infer<typeof Remote>;

export const prepareSsh = method('remote.prepareSsh', {
  summary:
    'Shows the key with which the server would sign in at an `ssh://` URL for the caller, and the host key found there.',
  effect: 'write',
  permission: [{ needs: 'signIn' }],
  params: { url: RemoteUrl.describe('As `ssh://user@host/path`.') },
  result: SshDetails,
});

export const importRepo = method('repo.import', {
  summary: 'Creates a repository from one on another server, which becomes its remote.',
  effect: 'write',
  permission: newRepoRules,
  params: {
    url: RemoteUrl,
    hostKey: HostKey.optional(),
    ...newRepoParams,
    type: RepoType.optional().describe('If absent, what the URL shows, or else `default_repo_type`.'),
    every,
    force,
    prune,
    wait,
  },
  result: Creation,
});

export const getRemote = method('repo.getRemote', {
  summary: 'Returns where a repository pulls from, or null.',
  effect: 'read',
  onLeader: true,
  permission: [repoReader],
  params: { repo: RepoRef },
  result: Remote.nullable(),
});

export const setRemote = method('repo.setRemote', {
  summary: 'Sets, changes or removes the remote. What is absent stays as it is.',
  effect: 'write',
  permission: [repoAdmin],
  params: {
    repo: RepoRef,
    url: RemoteUrl.nullable()
      .optional()
      .describe('Null removes the remote. The URL that `repo.getRemote` shows keeps the stored credentials.'),
    hostKey: HostKey.optional(),
    forgetCredentials: z.boolean().default(false).describe('Drops the stored credentials.'),
    every,
    force,
    prune,
  },
  result: Remote.nullable(),
});

export const pullRepo = method('repo.pull', {
  summary:
    'Brings in what is new in the remote or, for a fork without one, in its origin; and the large files that older commits lack.',
  effect: 'write',
  permission: [repoAdmin],
  params: {
    repo: RepoRef,
    url: RemoteUrl.optional().describe('Pulls from here this once.'),
    hostKey: HostKey.optional(),
    force: force.describe("Overrides the remote's `force` this once."),
    prune: prune.describe('Likewise.'),
    wait,
  },
  result: z.object({
    jobId: z.int(),
    changed: z.boolean().nullable().describe('Whether anything was new. Null if the call did not wait.'),
    warnings,
  }),
});
