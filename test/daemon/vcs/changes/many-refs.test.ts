import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { THE_SERVER } from '../../../../daemon/base/store/store.ts';
import { ChangeLog } from '../../../../daemon/vcs/changes/change-log.ts';
import { familyOf, kill } from '../../../faults/processes.ts';
import { startSite } from '../../../faults/site.ts';
import { tempFolder, until } from '../../../support/fixtures.ts';
import { git } from '../../../support/run.ts';
import { openStore } from '../../../support/store.ts';
import { localRepo, packOf, post, pushBody, serverRepo, setHook, ZERO } from '../../backends/git/support.ts';
import { assertReplays } from './support.ts';

/** More than a slice, and than a page of the log. */
const COUNT = 2100;

test('a push of many refs is judged to its last ref, and finished after a kill between its refs', async () => {
  const [site, local] = await Promise.all([startSite({ upkeep_loose_refs: 0 }), localRepo()]);
  const { name, url, path } = await serverRepo(site.daemon);
  await git(local, 'push', url, 'main', 'main:kept');
  await site.rpc('protection.create', { repo: name, pattern: 'kept' });
  const id = await git(local, 'rev-parse', 'HEAD');
  const commands = Array.from({ length: COUNT }, (_, index) => `${ZERO} ${id} refs/tags/t${index}`);
  const body = pushBody([...commands, `${id} ${ZERO} refs/heads/kept`], await packOf(local, `^${id}`));

  const heard = join(tempFolder(), 'heard');
  setHook(path, 'post-receive', `wc -l > ${heard}.new && mv ${heard}.new ${heard}`);
  setHook(
    path,
    'reference-transaction',
    `cat >/dev/null; [ $1 != committed ] || { touch ${heard}.moved; sleep 60; }`,
  );
  const pushed = post(url, 'receive-pack', body).catch(() => {});
  await until(() => existsSync(`${heard}.moved`), 'the refs to move');
  kill(familyOf(site.daemon.pid));
  await pushed;
  for (const tag of ['t0', 't1500', `t${COUNT - 1}`]) rmSync(join(path, 'refs/tags', tag));
  rmSync(join(path, 'hooks/reference-transaction'));
  await site.restart();

  const changes = await assertReplays(site.daemon, name);
  assert.deepEqual(
    changes.map(({ cause, refCount }) => `${cause} ${refCount}`),
    ['push 2', `push ${COUNT}`],
  );
  await until(() => existsSync(heard), 'the hook');
  assert.equal(Number(readFileSync(heard, 'utf8')), COUNT);
  await site.rpc('repo.refresh', { repo: name });
  assert.equal((await site.rpc('change.list', { repo: name })).items.length, 2);
});

test('known refs catch up with a large change, and a sweep removes only what nothing names', async () => {
  const store = openStore();
  let removeRepo;
  const log = new ChangeLog({ store, catalog: { onRemoveRepo: (listener) => (removeRepo = listener) } });
  const movesTo = (before, after, length = COUNT) =>
    Array.from({ length }, (_, index) => ({ kind: 'tag', name: `t${index}`, before, after }));
  const about = { origin: THE_SERVER, cause: 'push', pushId: null };
  const append = (moves) =>
    log.moves.withDraft(moves, async (draft) => {
      await log.sweep(() => false);
      return store.commit(THE_SERVER, (transaction) => log.append(transaction, 1, about, draft));
    });

  const planned = await log.moves.withDraft(movesTo(null, 'planned'), async ({ draftId }) => draftId);
  const dropped = await log.moves.withDraft(movesTo(null, 'dropped'), async ({ draftId }) => draftId);
  await log.sweep((draftId) => draftId === planned);
  assert.deepEqual(
    [await log.moves.read(planned), await log.moves.read(dropped)],
    [movesTo(null, 'planned'), []],
  );

  await append(movesTo(null, 'first'));
  await append(movesTo('first', null, 1));
  await log.catchUp(1);
  assert.deepEqual(await log.movesOf(1, 1), movesTo(null, 'first'));
  assert.equal((await log.knownRefs.all(1)).length, COUNT - 1);

  await store.commit(THE_SERVER, (transaction) => removeRepo(transaction, 1));
  await log.sweep(() => false);
  assert.deepEqual([log.moves.pages.all(), await log.knownRefs.all(1)], [[], []]);
});
