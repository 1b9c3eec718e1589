import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { until } from '../../../../support/fixtures.ts';
import { hg } from '../../../../support/run.ts';
import { topicRepo } from './topics.ts';

const daemon = await startDaemon({ outbound_allow: '127.0.0.1' });
const { rpc } = daemon;

for (const publishing of [true, false])
  test(`a ${publishing ? 'publishing' : 'non-publishing'} mirror makes no topic public before its merge`, async () => {
    const { repo, own, root, merge } = await topicRepo(daemon);
    await own.hg('topic', 'work');
    const head = await own.commit('file');
    await own.push();
    const { id } = await rpc('pullRequest.create', { repo, head: 'topic:work' });
    const url = await daemon.createRepo(`${repo}-mirror`, 'hg', { publishing });
    await rpc('mirror.create', { repo, url });
    async function mirrored() {
      const { error, warning } = await until(async () => {
        const [mirror] = await rpc('mirror.list', { repo });
        return (mirror.state === 'upToDate' || mirror.failures > 0) && mirror;
      }, 'the mirror');
      assert.equal(error, null);
      return [
        await hg(daemon.repoPath(`${repo}-mirror`), 'log', '-r:', '-T{node} '),
        /gets no topic/.test(warning),
      ];
    }
    assert.deepEqual(await mirrored(), publishing ? [root, true] : [`${root} ${head}`, false]);
    await rpc('repo.pull', { repo, url });
    assert.equal(await hg(daemon.repoPath(repo), 'log', '-r', head, '-T{phase}'), 'draft');

    await merge(id);
    assert.deepEqual(await mirrored(), [`${root} ${head}`, false]);
  });
