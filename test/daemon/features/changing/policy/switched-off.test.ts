import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { clients, fails } from './support.ts';

for (const { type, clone } of clients) {
  test(`${type}: the client is told that its system is off`, async () => {
    const daemon = await startDaemon({ [`${type}_enabled`]: false });
    await fails(clone(daemon.repoUrl('any')), /503/, /(Git|Mercurial) is off on this server/);
  });
}
