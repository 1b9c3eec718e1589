// Writes what a release stores and offers to test/fixtures/releases, for every later version to be tested on:
//   node --import tsx test/releases/record.ts [the release's folder, built]
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../support/daemon.ts';
import { tempFolder } from '../support/fixtures.ts';
import { run } from '../support/run.ts';
import { pack, SETTINGS } from './archives.ts';
import { fill } from './fill.ts';

const release = resolve(process.argv[2] ?? '.');
const program = join(release, 'dist/daemon/cli/faliro.js');

/** Their replies depend on the machine or the moment. */
const PASSING =
  /^(rpc|doctor|events|job|quota|search|upkeep)\.|^(site\.getSystemInfo|mail\.getStatus|secondFactor\.prepare|passkey\.challenge|push\.list|repo\.getStatistics)$/;

/** Every read that needs no more than the name of a stored object. */
async function readAll({ rpc }, methods) {
  const objects = {
    repo: [
      'team/git',
      'team/hg',
      'fork-git',
      'fork-hg',
      'team/guarded-git',
      'team/guarded-hg',
      'assets',
      'sha256',
      'drafts',
    ],
    user: ['member', 'careful'],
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
  for (const repo of ['team/guarded-git', 'team/guarded-hg'])
    for (const { id, head } of (await rpc('pullRequest.list', { repo, state: 'all' })).items) {
      await ask('pullRequest.get', { repo, id });
      await ask('pullRequest.listFiles', { repo, id });
      await ask('comment.list', { repo, pullRequestId: id });
      await ask('status.list', { repo, changesets: [head] });
    }
  await ask('file.get', { repo: 'assets', path: 'kept.big' });
  const [gist] = (await rpc('user.listGists', { user: 'member' })).items;
  await ask('gist.getFile', { gist: gist.accessId, name: 'note.txt' });
  // Replaying the calls uses the keys again.
  return JSON.parse(JSON.stringify(calls, (name, value) => (name === 'lastSeenAt' ? undefined : value)));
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
  const { member, limitedKeys } = await fill(daemon);
  const api = await daemon.rpc('rpc.discover');
  const calls = await readAll(daemon, api.methods);
  await daemon.stop();
  const { settingTable } = await import(join(release, 'dist/schemas/settings/index.js'));
  const settings = Object.entries<any>(settingTable).map(([name, { fallback, options = [] }]) => [
    name,
    [fallback, ...options],
  ]);
  const record = {
    member,
    limitedKeys,
    calls,
    api,
    settings: Object.fromEntries(settings),
    commands: await commands(),
  };

  const { version } = JSON.parse(readFileSync(join(release, 'package.json'), 'utf8'));
  await pack(folder, 'releases', version, record);
});
