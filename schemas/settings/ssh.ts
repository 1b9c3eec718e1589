import { duration, flag, integer, list, text } from './kinds.ts';

export const sshSettings = {
  ssh_enabled: flag(false, 'Serve git and hg over SSH, to users who have added a public key.'),
  ssh_host: text('', 'Address that the SSH server listens on. Empty means the same as `host`.'),
  ssh_port: integer(2222, [0, 65535], 'Port that the SSH server listens on; 0 picks a free one.'),
  ssh_host_keys: list(
    '',
    'Files of private host keys without a passphrase, such as those of an OpenSSH server. Empty means keys that Faliro makes and keeps in its store.',
  ),
  ssh_ciphers: list(
    'aes128-gcm@openssh.com, aes256-gcm@openssh.com, aes128-ctr, aes256-ctr',
    'Ciphers that SSH clients may choose from.',
  ),
  ssh_sign_in_timeout: duration('30s', 'An SSH connection that has not signed in by then is dropped.'),
  ssh_max_tries: integer(20, [1, 1000], 'Unknown keys that one SSH connection may offer.'),
  ssh_max_unauthenticated: integer(
    200,
    [2, 1_000_000],
    'SSH connections that may be signing in at once. One address gets half of them.',
  ),
  openssh_user: text(
    '',
    "Serve git and hg through the system's OpenSSH, to clients that sign in as this account. Empty means off.",
  ),
  openssh_port: integer(22, [1, 65535], "Port of the system's OpenSSH, for the clone URLs that pages show."),
};
