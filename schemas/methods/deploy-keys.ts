import { z } from 'zod';
import { Done, method } from '../method.ts';
import { Line, RepoRef } from '../names.ts';
import { KeyAccess, KeyFacts, lifetimeSeconds } from './api-keys.ts';
import { repoAdmin } from './repos.ts';
import { PublicKeyLine } from './ssh-keys.ts';

export const DeployKey = KeyFacts.extend({
  name: z.string().describe('What the journal and hooks call it, in place of a user name.'),
  access: KeyAccess,
  fingerprint: z.string().nullable().describe('Of an SSH key; null for a token.'),
  setUpBy: z.string(),
}).meta({ id: 'DeployKey' });
export type DeployKey = z.infer<typeof DeployKey>;

export const addDeployKey = method('repo.addDeployKey', {
  summary:
    'Gives a machine access to this repository alone, without an account: by an SSH key, or by a new token.',
  effect: 'write',
  permission: [repoAdmin],
  params: {
    repo: RepoRef,
    description: Line.default('').describe("An SSH key's comment if empty."),
    access: KeyAccess.default('read'),
    publicKey: PublicKeyLine.optional(),
    lifetimeSeconds,
  },
  result: DeployKey.extend({
    key: z.string().nullable().describe('The token, if no `publicKey` was given. It is shown only now.'),
  }),
});

export const listDeployKeys = method('repo.listDeployKeys', {
  summary: "Lists a repository's deploy keys, of which there are at most 200.",
  effect: 'read',
  permission: [repoAdmin],
  params: { repo: RepoRef },
  result: z.array(DeployKey),
});

export const removeDeployKey = method('repo.removeDeployKey', {
  summary: 'Ends a deploy key.',
  effect: 'write',
  permission: [repoAdmin],
  params: { repo: RepoRef, id: z.int() },
  result: Done,
});
