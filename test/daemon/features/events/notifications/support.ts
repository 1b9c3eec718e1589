import { request } from 'node:http';
import { admin } from '../../../../support/daemon.ts';

/** A Git push that has sent its commands and then waits. */
export function stalledPush(daemon, repo) {
  const command = `${'0'.repeat(40)} ${'1'.repeat(40)} refs/heads/main\0report-status\n`;
  const push = request(`${daemon.url}/${repo}/git-receive-pack`, {
    method: 'POST',
    auth: `${admin.username}:${admin.key}`,
    headers: { 'content-type': 'application/x-git-receive-pack-request' },
  });
  push.on('error', () => {});
  push.write(`${(command.length + 4).toString(16).padStart(4, '0')}${command}0000PACK`);
  return push;
}
