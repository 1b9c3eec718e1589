import { randomBytes } from 'node:crypto';
import { idFrom } from '../scenes.ts';

const HEAD = Buffer.from('\0\0\0\x0bssh-ed25519\0\0\0\x20');
const newKey = () => ({
  publicKey: `ssh-ed25519 ${Buffer.concat([HEAD, randomBytes(32)]).toString('base64')}`,
});

export const byMethod = {
  'user.addSshKey': newKey,
  'user.removeSshKey': idFrom('user.addSshKey', ({ caller }) => ({ user: caller.id, ...newKey() })),
};

export const openToReaders = ['user.addSshKey', 'user.removeSshKey'];

/** Public keys only. */
export const returnsSecret = ['site.getSsh', 'user.addSshKey', 'user.listSshKeys'];
