// Stores one of everything, for record.ts.
import { eventsOf, jobEnded, workingCopy } from '../daemon/features/changing/remotes/support.ts';
import { clientAt } from '../support/daemon.ts';
import { tempFolder, until } from '../support/fixtures.ts';
import { largeFileKinds } from '../support/large-files.ts';
import { softPasskey } from '../support/passkey.ts';
import { git, hg } from '../support/run.ts';
import { makeKey } from '../support/ssh.ts';

async function propose(daemon, type: string) {
  const [repo, otherRepo] = [`team/${type}`, `fork-${type}`];
  const head = await (await workingCopy(type, daemon.repoUrl(otherRepo))).commit('proposed.txt');
  const base = (await daemon.rpc('repo.listRefs', { repo })).branches[0].name;
  const { id } = await daemon.rpc('pullRequest.create', {
    repo,
    base,
    otherRepo,
    head,
    reviewers: ['member'],
  });
  await daemon.rpc('comment.create', { repo, pullRequestId: id, text: 'On a pull request' });
}

async function fillBasics(daemon) {
  const { rpc } = daemon;
  const member = await daemon.createUser('member', { firstName: 'Ünï', lastName: '字' });
  await rpc('user.addEmail', { user: 'member', email: 'second@example.com' });
  await rpc('user.addApiKey', { user: 'member', description: 'a script' });
  await rpc('user.update', { user: 'member', networks: ['127.0.0.0/8'], rights: { createUserGroup: true } });
  await rpc('userGroup.create', { name: 'crew' });
  await rpc('userGroup.addMember', { userGroup: 'crew', user: 'member' });
  await rpc('repoGroup.create', { name: 'team', description: 'A group' });
  await rpc('site.updateSettings', { values: { title: 'Stored title' } });
  await rpc('hook.create', { name: 'note', trigger: 'afterPush', command: 'true' });
  for (const type of ['git', 'hg']) {
    const repo = `team/${type}`;
    const copy = await workingCopy(type, await daemon.createRepo(`old-${type}`, type, { private: true }));
    await copy.commit('one.txt');
    const second = await copy.commit('two.txt');
    await rpc('repo.rename', { repo: `old-${type}`, name: repo });
    await rpc('repo.grant', { repo, holderGroup: 'crew', level: 'write' });
    await rpc('repo.setField', { repo, key: 'note', value: 'kept' });
    await rpc('protection.create', { repo, pattern: 'release/*' });
    await rpc('webhook.create', {
      repo,
      url: 'http://127.0.0.1:9/hook',
      secret: 'signs-webhooks',
      active: false,
    });
    await jobEnded(daemon, (await rpc('repo.fork', { repo, name: `fork-${type}` })).jobId);
    await rpc('comment.create', { repo, rev: second, text: 'On a changeset', vote: 'approved' });
    await propose(daemon, type);
    await rpc('repo.follow', { repo }, member);
    await rpc('repo.setRemote', { repo: `fork-${type}`, url: 'http://name:secret@127.0.0.1:9/remote' });
    await rpc('repo.lock', { repo: `fork-${type}` });
    await until(async () => (await eventsOf(daemon, repo, 'push.finished')).length === 2, 'the pushes');
  }
  await rpc('gist.create', { files: [{ name: 'note.txt', text: 'Kept' }], type: 'private' }, member);
  const { publicKey } = await makeKey(tempFolder(), 'key');
  await rpc('user.addSshKey', { user: 'member', publicKey, description: 'a laptop' });
  await daemon.createRepo('deleted', 'git');
  await rpc('repo.delete', { repo: 'deleted' });
  return member;
}

/** A protected branch with one pull request that was squashed, and one that waits in the merge queue. */
async function fillReview(daemon, type: string, member) {
  const { rpc } = daemon;
  const repo = `team/guarded-${type}`;
  const copy = await workingCopy(type, await daemon.createRepo(repo, type));
  const root = await copy.commit('base.txt');
  const { defaultBranch: base } = await rpc('repo.get', { repo });
  await rpc('protection.create', { repo, pattern: base, requiredApprovals: 1, requiredChecks: ['tests'] });
  await rpc('protection.create', { repo, kind: 'tag', pattern: 'v*' });
  async function open(branch: string) {
    if (type === 'git') await git(copy.dir, 'checkout', '-qb', branch, root);
    else await hg(copy.dir, 'update', root).then(() => hg(copy.dir, 'branch', branch));
    const head = await copy.commit(`${branch}.txt`);
    const { id } = await rpc('pullRequest.create', { repo, base, head: branch, reviewers: ['member'] });
    return { repo, id, head };
  }

  const merged = await open('merged');
  const about = { repo, pullRequestId: merged.id };
  const first = await rpc(
    'comment.create',
    { ...about, path: 'merged.txt', line: 'n1', text: 'Why?' },
    member,
  );
  await rpc('comment.create', { ...about, replyTo: first.id, text: 'Because' });
  await rpc('comment.resolve', { repo, id: first.id }, member);
  await rpc('comment.create', { ...about, vote: 'approved' }, member);
  await rpc('status.set', { repo, rev: merged.head, name: 'tests', state: 'success' });
  await rpc('pullRequest.merge', { ...merged, targetHead: root, method: 'squash' });
  const queued = await open('queued');
  await rpc('pullRequest.markViewed', { repo, id: queued.id, path: 'queued.txt' });
  await rpc('pullRequest.enqueue', queued);
}

async function fillLargeFiles(daemon) {
  const [repo, lfs] = ['assets', largeFileKinds[0]!];
  const [url, dir] = [await daemon.createRepo(repo, 'git', { enforceFileLocks: true }), await lfs.init()];
  await lfs.commit(dir, { 'kept.big': 'Large\n' });
  await lfs.push(dir, url);
  await daemon.rpc('fileLock.create', { repo, path: 'kept.big' });
  const { id } = await daemon.rpc('mirror.create', { repo, url: 'http://name:secret@127.0.0.1:9/mirror' });
  await daemon.rpc('mirror.update', { repo, id, enabled: false });
  await daemon.rpc('repo.update', { repo, archived: true });
}

async function addPasskey(daemon) {
  // A passkey is for a host name, never an address.
  const site = clientAt(daemon.url.replace('127.0.0.1', 'localhost'));
  const careful = await site.createUser('careful');
  const options = await site.rpc('passkey.prepare', { password: careful.password }, careful);
  await site.rpc(
    'passkey.add',
    { description: 'a phone', passkey: softPasskey(site).create(options) },
    careful,
  );
}

/** Returns a user, and keys that may read `team/git` and nothing more. */
export async function fill(daemon) {
  const { rpc } = daemon;
  const member = await fillBasics(daemon);
  await rpc('repoGroup.update', { repoGroup: 'team', inherit: true });
  await rpc('repoGroup.grant', { repoGroup: 'team', holderGroup: 'crew', level: 'write' });
  for (const type of ['git', 'hg']) await fillReview(daemon, type, member);
  await daemon.createRepo('sha256', 'git', { objectFormat: 'sha256' });
  await daemon.createRepo('drafts', 'hg', { publishing: false });
  await fillLargeFiles(daemon);
  await addPasskey(daemon);
  const limitedKeys = [
    await rpc('user.addApiKey', { user: 'member', repos: ['team/git'], access: 'read' }),
    await rpc('repo.addDeployKey', { repo: 'team/git', description: 'a build server' }),
  ];
  return { member, limitedKeys };
}
