import assert from 'node:assert/strict';
import { test } from 'node:test';
import { buildProgram } from '../../daemon/cli/program.ts';
import { openRpcDocument } from '../../daemon/base/rpc/openrpc.ts';
import { isOlder } from '../../daemon/base/system/versions.ts';
import { settingTable } from '../../schemas/settings/index.ts';
import { tipOf, verify } from '../daemon/features/changing/remotes/support.ts';
import { startDaemon } from '../support/daemon.ts';
import { tempFolder } from '../support/fixtures.ts';
import { git, hg } from '../support/run.ts';
import { SETTINGS, unpack, versions } from './archives.ts';
import { assertReplays } from '../daemon/vcs/changes/support.ts';
import { breaks } from './breaks.ts';

/** Objects may have gained fields, and lists items. */
function holds(now, then): boolean {
  if (Array.isArray(then))
    return Array.isArray(now) && then.every((old) => now.some((item) => holds(item, old)));
  if (typeof then !== 'object' || then === null || now === null) return now === then;
  return Object.entries(then).every(([name, value]) => holds(now?.[name], value));
}

const CORRECTED_IN_0_3 = [
  // Without `rev` it opened whichever branch had the newest commit. It now opens the default branch.
  'file.open.rev: default',
  // The pattern takes all that it did, and `topic:` too.
  ...['create', 'fork', 'import', 'update'].map((name) => `repo.${name}.landingRev: pattern`),
];

const releases = await Promise.all(
  versions('releases').map(async (version) => ({ version, ...(await unpack('releases', version)) })),
);

for (const { version, dataDir, member, limitedKeys = [], calls, api, settings, commands } of releases) {
  const isBefore03 = isOlder(version, '0.3');
  test(`the methods, events and errors of ${version} still work as they did`, () => {
    assert.deepEqual(breaks(api, openRpcDocument()), isBefore03 ? CORRECTED_IN_0_3 : []);
  });

  test(`the settings, commands and flags of ${version} are still taken`, () => {
    for (const [name, values] of Object.entries<string[]>(settings))
      for (const value of values)
        assert.notEqual(settingTable[name]?.parse(value), undefined, `${name} = ${value}`);
    const program = buildProgram('faliro');
    for (const [name, flags] of Object.entries<string[]>(commands)) {
      const command = program.commands.find((each) => [each.name(), ...each.aliases()].includes(name));
      assert.ok(command, name);
      const known = ['-h', '--help', ...command.options.flatMap(({ short, long }) => [short, long])];
      assert.deepEqual(
        flags.filter((flag) => !known.includes(flag)),
        [],
        name,
      );
    }
  });

  test(`what ${version} stored opens whole, and takes pushes`, async () => {
    const daemon = await startDaemon(SETTINGS, { dataDir });
    assert.ok(calls.length > 50);
    for (const { method, params, result } of calls) {
      const now = await daemon.rpc(method, params);
      if (!holds(now, result)) assert.deepEqual(now, result, `${method} ${JSON.stringify(params)}`);
    }
    assert.equal((await daemon.rpc('session.get', {}, member)).user.username, 'member');
    for (const key of limitedKeys) {
      assert.equal((await daemon.rpc('repo.get', { repo: 'team/git' }, key)).level, 'read');
      await assert.rejects(daemon.rpc('repo.get', { repo: 'team/hg' }, key), { code: 'not_found' });
    }
    assert.deepEqual((await daemon.rpc('upkeep.checkStore')).problems, []);
    const kinds = (await daemon.rpc('user.listBelongings', { user: 'admin' })).map(({ kind }) => kind);
    for (const kind of ['webhook', 'hook', 'remote'])
      assert.ok(kinds.includes(kind), `who set up the ${kind}`);
    const [deleted] = (await daemon.rpc('repo.listDeleted')).items;
    await daemon.rpc('repo.restore', { id: deleted.id });

    for (const [type, client] of Object.entries({ git, hg })) {
      const copy = tempFolder();
      await client(copy, 'clone', daemon.repoUrl(`team/${type}`, member), '.');
      await client(copy, 'mv', 'one.txt', 'three.txt');
      await client(copy, 'commit', '-m', 'Rename');
      await client(copy, 'push', daemon.repoUrl(`team/${type}`, member));
      const head =
        type === 'git' ? await git(copy, 'rev-parse', 'HEAD') : await hg(copy, 'log', '-r.', '-T{node}');
      assert.equal(await tipOf(daemon, `team/${type}`), head);
      await verify(type, daemon.repoPath(`team/${type}`));
      const changes = await assertReplays(daemon, `team/${type}`);
      assert.deepEqual(
        changes.map(({ cause }) => cause),
        isBefore03 ? ['found', 'push'] : ['push', 'push', 'push'],
      );
    }
  });
}

test('the comparison sees each kind of break', () => {
  const { api } = releases[0];
  const list = (document) => document.methods.find(({ name }) => name === 'repo.list');
  const limit = (document) => list(document).params.find(({ name }) => name === 'limit');
  const changes = {
    'repo.list: gone': (document) => (list(document).name = 'repo.all'),
    'repo.list.limit: gone': (document) => (limit(document).name = 'most'),
    'repo.list.limit: required': (document) => (limit(document).required = true),
    'repo.list.limit: maximum': (document) => limit(document).schema.maximum--,
    'repo.list.limit: default': (document) => limit(document).schema.default--,
    'repo.list result.next: gone': (document) => delete list(document).result.schema.properties.next,
    'repo.list result.next: type': (document) =>
      (list(document).result.schema.properties.next = { type: 'number' }),
    'repo.list: needs administrator': (document) => list(document)['x-permission'].push('administrator'),
    'error locked: code': (document) => document.components.errors.locked.code++,
  };
  for (const [expected, change] of Object.entries(changes)) {
    const changed = structuredClone(api);
    change(changed);
    assert.ok(breaks(api, changed).includes(expected), expected);
  }
});
