import { z } from 'zod';
import { Done, method } from '../method.ts';
import { Line } from '../names.ts';
import { KeyFacts } from './api-keys.ts';
import { userOrCaller } from './users.ts';

export const SshKey = KeyFacts.extend({
  publicKey: z.string().describe('The type and the base64 of the key.'),
  fingerprint: z.string().describe('As `ssh-keygen -l` shows it.'),
}).meta({ id: 'SshKey' });
export type SshKey = z.infer<typeof SshKey>;

export const PublicKeyLine = z
  .string()
  .max(20_000)
  .describe('The line of a `.pub` file: Ed25519, ECDSA, or RSA of 2048 bits or more.');

export const addSshKey = method('user.addSshKey', {
  summary: 'Adds a public key, with which git and hg act as that user over SSH.',
  effect: 'write',
  permission: [{ needs: 'self', param: 'user' }],
  params: {
    user: userOrCaller,
    publicKey: PublicKeyLine,
    description: Line.default('').describe("The key's comment if empty."),
  },
  result: SshKey,
});

export const listSshKeys = method('user.listSshKeys', {
  summary: "Lists a user's SSH keys, of which there are at most 200.",
  effect: 'read',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller },
  result: z.array(SshKey),
});

export const removeSshKey = method('user.removeSshKey', {
  summary: 'Removes an SSH key. Connections that it has opened can start nothing more.',
  effect: 'write',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller, id: z.int() },
  result: Done,
});

export const SshServer = z
  .object({
    port: z.int(),
    user: z
      .string()
      .optional()
      .describe("The name before the `@`, for the system's OpenSSH. Otherwise any will do."),
    cloneUrlTemplate: z.string().describe('The setting `clone_ssh_tmpl`.'),
    hostKeys: z
      .array(SshKey.pick({ publicKey: true, fingerprint: true }))
      .describe("Empty for the system's OpenSSH."),
    commands: z.array(z.string()).describe('The programs that a client may ask for.'),
  })
  .meta({ id: 'SshServer' });
export type SshServer = z.infer<typeof SshServer>;

export const getSsh = method('site.getSsh', {
  summary: 'Tells how to reach the SSH server, and by which keys to know it.',
  effect: 'read',
  permission: [{ needs: 'visit' }],
  scopedKeys: true,
  params: {},
  result: z.object({
    server: SshServer.nullable().describe(
      "The system's OpenSSH if `openssh_user` is set, or else Faliro's own. Null while both are off.",
    ),
  }),
});
