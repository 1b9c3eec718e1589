import assert from 'node:assert/strict';
import type { Daemon } from '../../../support/daemon.ts';
import { git, hg } from '../../../support/run.ts';

async function allPages(daemon: Daemon, method: string, params) {
  const all: any[] = [];
  for (let after; after !== null;) {
    const { items, next } = await daemon.rpc(method, { ...params, after });
    all.push(...items);
    after = next;
  }
  return all;
}

/** Oldest first, each with its `refs`. */
export async function changesOf(daemon: Daemon, repo: string) {
  const changes = (await allPages(daemon, 'change.list', { repo })).reverse();
  for (const change of changes)
    change.refs = await allPages(daemon, 'change.listRefs', { repo, number: change.number });
  return changes;
}

/** Lines of "kind name id", as the stock program reads them. A Mercurial branch stands for its newest open head. */
async function refsOnDisk(type: string, path: string) {
  if (type === 'git')
    return (await git(path, 'for-each-ref', '--format=%(refname) %(objectname)', 'refs/heads', 'refs/tags'))
      .replaceAll('refs/heads/', 'branch ')
      .replaceAll('refs/tags/', 'tag ');
  return [
    await hg(path, 'branches', '--closed', '-Tbranch {branch} {node}\n'),
    await hg(path, 'bookmarks', '-Tbookmark {bookmark} {node}\n'),
    await hg(path, 'tags', '-T{ifeq(tag, "tip", "", "tag {tag} {node}\n")}'),
  ].join('\n');
}

/** The changes count from 1, each starts where those before it ended, and together they give the refs on disk. */
export async function assertReplays(daemon: Daemon, repo: string) {
  const changes = await changesOf(daemon, repo);
  const ids = new Map();
  for (const [index, { number, refs, refCount }] of changes.entries()) {
    assert.deepEqual([number, refCount], [index + 1, refs.length]);
    for (const { kind, name, before, after } of refs) {
      assert.equal(before, ids.get(`${kind} ${name}`) ?? null, `${name} in change ${number}`);
      ids.set(`${kind} ${name}`, after);
    }
  }
  const { type } = await daemon.rpc('repo.get', { repo });
  assert.deepEqual(
    [...ids].flatMap(([ref, id]) => (id ? [`${ref} ${id}`] : [])).sort(),
    (await refsOnDisk(type, daemon.repoPath(repo))).split('\n').filter(Boolean).sort(),
  );
  return changes;
}
