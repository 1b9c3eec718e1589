import assert from 'node:assert/strict';
import { json } from 'node:stream/consumers';
import { test } from 'node:test';
import { eventsOf, jobEnded, serveHttp, tipOf } from '../daemon/features/changing/remotes/support.ts';
import { assertReplays } from '../daemon/vcs/changes/support.ts';
import { startSite } from '../faults/site.ts';
import { until } from '../support/fixtures.ts';
import { startSmtp } from '../support/smtp.ts';
import { unpack, versions, WAITING_SETTINGS } from './archives.ts';

for (const version of versions('waiting')) {
  test(`the jobs, mail, webhook deliveries and pushes that ${version} left unfinished are seen to`, async () => {
    const { dataDir, tip, webhookId, jobs, interrupted } = await unpack('waiting', version);
    const smtp = await startSmtp();
    const site = await startSite({ ...WAITING_SETTINGS, ...smtp.settings }, dataDir);
    const { daemon } = site;

    const posted: any[] = [];
    const url = await serveHttp((request, response) => {
      void json(request).then((event) => response.end(String(posted.push(event))));
    });
    await site.rpc('webhook.update', { repo: 'origin', id: webhookId, url });
    await until(() => posted.length > 0, 'the delivery');
    assert.match((await smtp.take('member@example.com')).text, /Waits for the mail server/);

    assert.deepEqual(
      new Set(jobs.map(({ kind }) => kind)),
      new Set(['git.verify', 'repo.fork', 'repo.pull']),
    );
    for (const { id, kind } of jobs) assert.equal((await jobEnded(daemon, id)).state, 'done', kind);
    for (const repo of ['late-fork', 'follower']) {
      assert.equal(await tipOf(daemon, repo), tip);
      await assertReplays(daemon, repo);
    }

    for (const repo of interrupted) assert.equal(await tipOf(daemon, repo), undefined);
    assert.equal((await eventsOf(daemon, interrupted[0], 'push.recovered')).length, 1);
    await site.assertSound(version);
    assert.deepEqual(
      posted.map(({ data }) => data.changes[0].after),
      [tip],
    );
  });
}
