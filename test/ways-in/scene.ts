import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { NO_PASSWORD } from '../support/daemon.ts';
import { listFiles } from '../support/fixtures.ts';

let count = 0;

/** A user who is admin of a repository or, for a way that creates it, of its group. */
export async function sceneFor(site, { creates = false }) {
  const { daemon, rpc, type } = site;
  const user = await daemon.createUser(`user${++count}`, NO_PASSWORD);
  const repoGroup = `group${count}`;
  const repo = `${repoGroup}/target`;
  const grant = (level) =>
    creates
      ? rpc('repoGroup.grant', { repoGroup, user: user.id, level })
      : rpc('repo.grant', { repo, user: user.id, level });
  await rpc('repoGroup.create', { name: repoGroup });
  if (!creates) await daemon.createRepo(repo, type).then(() => site.fill(repo, 'base'));
  await grant('admin');
  return { ...site, user, repo, grant, creates };
}

/** What a refusal must leave as it was. Review copies and caches are no part of it. */
export async function stateOf({ daemon, rpc, repo, heads }) {
  const path = daemon.repoPath(repo);
  if (!existsSync(path)) return undefined;
  return {
    heads: await heads(path),
    files: listFiles(path).filter((name) => /\.(pack|i|d)$|[\da-f]{38}$/.test(name) && !/cache/.test(name)),
    changes: (await rpc('change.list', { repo })).items,
  };
}

export async function assertLands(scene, { cause }, send) {
  const before = await stateOf(scene);
  assert.equal(await send(), undefined);
  const after = (await stateOf(scene))!;
  await scene.verify(scene.daemon.repoPath(scene.repo));
  if (cause === 'largeFile') return assert.equal(after.files.length, before!.files.length + 1);
  const [change] = after.changes;
  assert.notEqual(after.heads, before?.heads);
  assert.deepEqual(
    [change.number, change.cause, change.actor.id],
    [(before?.changes.length ?? 0) + 1, cause, scene.user.id],
  );
}
