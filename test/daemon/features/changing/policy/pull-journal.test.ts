import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { git, hg } from '../../../../support/run.ts';
import { gitClient, hgClient, project, succeeds } from './support.ts';

const daemon = await startDaemon({ read_event_window: 0 });
const ann = await daemon.createUser('ann');

/** Checks how many entries each step adds. Commits are made in order, so a later one shows that all are in. */
function counter({ repo, events }) {
  let seen = 0;
  let round = 0;
  return async (expected, what, step: Promise<unknown>) => {
    await step;
    await daemon.rpc('repo.update', { repo, description: `round ${++round}` });
    const { length } = await events('repo.pulled');
    assert.equal(length - seen, expected, what);
    seen = length;
  };
}

for (const version of [0, 2]) {
  test(`git, protocol ${version}: one entry for each command`, async () => {
    const source = await project(daemon, gitClient);
    const { dir, url } = source;
    const adds = counter(source);
    const run = (cwd, ...args) => git(cwd, '-c', `protocol.version=${version}`, ...args);
    const copy = tempFolder();
    await adds(0, 'push', run(dir, 'push', url, 'main'));
    await adds(1, 'clone', run(copy, 'clone', url, '.'));
    await adds(1, 'fetch of nothing', run(copy, 'fetch'));
    await adds(version === 0 ? 1 : 0, 'ls-remote', run(copy, 'ls-remote'));

    // Commits that the server lacks make the negotiation take several requests.
    for (let index = 0; index < 40; index++) await git(copy, 'commit', '--allow-empty', '-m', `${index}`);
    await gitClient.commit(dir);
    await git(dir, 'tag', '-am', 'a tag', 'v1');
    await git(dir, 'push', '--tags', url, 'main');
    await adds(1, 'long fetch', run(copy, 'fetch'));
    await gitClient.commit(dir);
    await git(dir, 'push', url, 'main');
    await adds(1, 'fetch by id', run(copy, 'fetch', '--no-tags', 'origin', await gitClient.head(dir)));
    const clones = [1, 2, 3, 4].map(() => run(tempFolder(), 'clone', '--depth=1', url, '.'));
    await adds(4, 'clones at once', Promise.all(clones));
  });
}

test('hg: one entry for each command', async () => {
  const source = await project(daemon, hgClient);
  const { dir, url } = source;
  const adds = counter(source);
  const copy = tempFolder();
  await adds(0, 'push', hg(dir, 'push', url));
  await adds(1, 'clone', hg(copy, 'clone', url, '.'));
  await adds(1, 'pull of nothing', hg(copy, 'pull', url));
  await adds(1, 'stream clone', hg(tempFolder(), 'clone', '--stream', url, '.'));
  await hgClient.commit(dir);
  await adds(0, 'push after a stream clone', hg(dir, 'push', url));
  await adds(0, 'identify', hg(copy, 'identify', url));
});

test('an entry says who pulled and from where', async () => {
  const { dir, url, urlFor, repo, events } = await project(daemon, gitClient);
  await succeeds(gitClient.push(dir, url));
  await succeeds(gitClient.clone(urlFor(null)));
  await daemon.rpc('repo.grant', { repo, user: 'ann', level: 'read' });
  await daemon.rpc('repo.update', { repo, private: true });
  await succeeds(gitClient.clone(urlFor(ann)));
  await daemon.rpc('repo.update', { repo, private: false });
  assert.deepEqual(
    (await events('repo.pulled')).map(({ actor, address }) => [actor?.username, address]),
    [
      [undefined, '127.0.0.1'],
      ['ann', '127.0.0.1'],
    ],
  );
});
