// Writes what a release stores and offers to test/fixtures/releases, for every later version to be tested on:
//   node --import tsx test/releases/record.ts [the release's folder, built]
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { test } from 'node:test';
import { eventsOf, jobEnded, workingCopy } from '../daemon/features/changing/remotes/support.ts';
import { startDaemon } from '../support/daemon.ts';
import { tempFolder, until } from '../support/fixtures.ts';
import { run } from '../support/run.ts';
import { makeKey } from '../support/ssh.ts';
import { pack, SETTINGS } from './archives.ts';

const release = resolve(process.argv[2] ?? '.');
const program = join(release, 'dist/daemon/cli/faliro.js');

/** Their replies depend on the machine or the moment. */
const PASSING =
  /^(rpc|doctor|events|job|quota|search|upkeep)\.|^(site\.getSystemInfo|mail\.getStatus|secondFactor\.prepare|push\.list|repo\.getStatistics)$/;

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

async function fill(daemon) {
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

/** Every read that needs no more than the name of a stored object. */
async function readAll({ rpc }, methods) {
  const objects = {
    repo: ['team/git', 'team/hg', 'fork-git', 'fork-hg'],
    user: ['member'],
    userGroup: ['crew'],
    repoGroup: ['team'],
  };
  const calls: unknown[] = [];
  for (const { name, params: declared, 'x-effect': effect } of methods) {
    const needed = declared.filter(({ required }) => required).map((param) => param.name);
    if (effect !== 'read' || PASSING.test(name) || !needed.every((param) => param in objects)) continue;
    const choices = needed.reduce(
      (all, param) => all.flatMap((some) => objects[param].map((value) => ({ ...some, [param]: value }))),
      [{}],
    );
    for (const params of choices) {
      const result = await rpc(name, params).catch(() => undefined);
      if (result !== undefined) calls.push({ method: name, params, result });
    }
  }
  const ask = async (method, params) => calls.push({ method, params, result: await rpc(method, params) });
  for (const repo of ['team/git', 'team/hg']) {
    const [{ id }] = (await rpc('pullRequest.list', { repo })).items;
    await ask('pullRequest.listDiffs', { repo, id });
    await ask('comment.list', { repo, pullRequestId: id });
    await ask('comment.list', { repo, rev: (await rpc('repo.get', { repo })).tip.id });
  }
  const [gist] = (await rpc('user.listGists', { user: 'member' })).items;
  await ask('gist.getFile', { gist: gist.accessId, name: 'note.txt' });
  return calls;
}

async function commands() {
  const help = async (...words) => (await run(process.execPath, [program, ...words, '--help'])).stdout;
  const names = [...(await help()).split('Commands:')[1].matchAll(/^ {2}([\w|-]+)/gm)].flatMap(([, name]) =>
    name.split('|'),
  );
  const flags = async (name) =>
    [...(await help(name)).matchAll(/^ {2}(?:(-\w), )?(--[\w-]+)/gm)].flatMap((found) =>
      found.slice(1).filter(Boolean),
    );
  return Object.fromEntries(
    await Promise.all(names.filter((name) => name !== 'help').map(async (name) => [name, await flags(name)])),
  );
}

test('record the release', async () => {
  const folder = tempFolder();
  const daemon = await startDaemon(SETTINGS, { dataDir: join(folder, 'data'), program });
  const member = await fill(daemon);
  const api = await daemon.rpc('rpc.discover');
  const calls = await readAll(daemon, api.methods);
  await daemon.stop();
  const { settingTable } = await import(join(release, 'dist/schemas/settings/index.js'));
  const settings = Object.entries<any>(settingTable).map(([name, { fallback, options = [] }]) => [
    name,
    [fallback, ...options],
  ]);
  const record = { member, calls, api, settings: Object.fromEntries(settings), commands: await commands() };

  const { version } = JSON.parse(readFileSync(join(release, 'package.json'), 'utf8'));
  await pack(folder, 'releases', version, record);
});
