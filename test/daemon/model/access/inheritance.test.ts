import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { NO_PASSWORD, startDaemon } from '../../../support/daemon.ts';
import { seededRuns } from '../../../support/fuzz.ts';
import { namesOf, refused } from '../../../support/refusal.ts';
import { attempt } from '../../../support/run.ts';
import { systems } from '../../features/team/review/support.ts';
import { withLightRpc } from './wire.ts';

const daemon = withLightRpc(await startDaemon({ default_repo_type: 'git' }));
const { rpc } = daemon;
const [ann, bob] = [await daemon.createUser('ann', NO_PASSWORD), await daemon.createUser('bob', NO_PASSWORD)];
for (const [name, members] of Object.entries({ crew: ['ann', 'bob'], leads: ['ann'] })) {
  await rpc('userGroup.create', { name });
  for (const user of members) await rpc('userGroup.addMember', { userGroup: name, user });
}

const levelOf = (kind, name, as) =>
  rpc(`${kind}.get`, { [kind]: name }, as).then(
    ({ level }) => level,
    ({ code }) => (assert.match(code, /^(not_found|unauthenticated)$/), 'none'),
  );
const useRule = (permission_rule) => rpc('site.updateSettings', { values: { permission_rule } });

async function closedGroup(name, inherit = true) {
  await rpc('repoGroup.create', { name, inherit });
  await rpc('repoGroup.grant', { repoGroup: name, user: 'default', level: 'none' });
  await rpc('repoGroup.grant', { repoGroup: name, holderGroup: 'crew', level: 'write' });
}

test('a level through inheritance equals that through the same grants, copied by hand', async (t) => {
  t.after(() => useRule('highest'));
  // The same tree twice. In `live` groups pass grants down; in `copy` the test writes them to each object.
  const tree = { '': 'repoGroup', '/sub': 'repoGroup', '/sub/deep': 'repo', '/one': 'repo' };
  const paths = Object.keys(tree);
  for (const top of ['live', 'copy'])
    for (const path of paths) await rpc(`${tree[path]}.create`, { name: top + path });
  const holders = {
    ann: { user: 'ann' },
    bob: { user: 'bob' },
    crew: { holderGroup: 'crew' },
    leads: { holderGroup: 'leads' },
    everyone: { user: 'default' },
  };
  const LEVELS = ['none', 'read', 'write', 'admin'];
  const own = Object.fromEntries(paths.map((path) => [path, { everyone: 'read' }]));
  const copied = structuredClone(own);
  const passes = {};
  const grant = (name, kind, holder, level) =>
    rpc(`${kind}.grant`, { [kind]: name, ...holders[holder], level });

  async function copyByHand(rule) {
    for (const path of paths) {
      const above = paths.filter((group) => passes[group] && path.startsWith(`${group}/`)).reverse();
      for (const holder of Object.keys(holders)) {
        const levels = [path, ...above].flatMap((each) => own[each][holder] ?? []);
        const highest = LEVELS.findLast((level) => levels.includes(level));
        const forEveryone = levels.includes('none') ? 'none' : levels[0];
        const level =
          (holder === 'everyone' ? forEveryone : rule === 'highest' ? highest : levels[0]) ?? null;
        if ((copied[path][holder] ?? null) !== level) await grant(`copy${path}`, tree[path], holder, level);
        copied[path][holder] = level;
      }
    }
  }

  const step = fc.oneof(
    {
      weight: 4,
      arbitrary: fc.record({
        path: fc.constantFrom(...paths, ''),
        holder: fc.constantFrom(...Object.keys(holders)),
        level: fc.constantFrom(...LEVELS, null, null),
      }),
    },
    fc.record({ path: fc.constantFrom('', '/sub'), inherit: fc.constantFrom(true, true, false) }),
  );
  const rounds = fc.tuple(
    fc.array(step, { minLength: 4, maxLength: 4 }),
    fc.constantFrom('highest', 'specific'),
  );
  const seen = new Set();
  for (const [steps, rule] of fc.sample<any>(rounds, seededRuns(25))) {
    for (const { path, holder, level, inherit } of steps) {
      if (holder) {
        await grant(`live${path}`, tree[path], holder, level);
        own[path][holder] = holder === 'everyone' ? (level ?? 'none') : level;
      } else await rpc('repoGroup.update', { repoGroup: `live${path}`, inherit: (passes[path] = inherit) });
    }
    await useRule(rule);
    await copyByHand(rule);
    for (const as of [null, ann, bob])
      for (const path of paths) {
        const level = await levelOf(tree[path], `live${path}`, as);
        assert.equal(
          level,
          await levelOf(tree[path], `copy${path}`, as),
          JSON.stringify({ path, as, rule, own, passes }),
        );
        seen.add(level);
      }
  }
  assert.equal(seen.size, LEVELS.length);
});

for (const system of systems)
  test(`${system.type}: what is made in a closed group is closed, its team can push, and revoking ends that`, async () => {
    const [repoGroup, repo] = [system.type, `${system.type}/new/site`];
    await closedGroup(repoGroup);
    await daemon.createRepo(repo, system.type, { copyPermissions: true });
    const url = daemon.repoUrl(repo, { username: 'ann', password: ann.key });
    const dir = await system.init();
    await system.commit(dir, { a: '1' });
    await system.push(dir, url, system.main);
    assert.equal(await levelOf('repo', repo, null), 'none');
    assert.deepEqual((await rpc('repo.explainAccess', { repo, user: 'ann' })).reasons, [
      { source: 'userGroup', name: 'crew', from: repoGroup, level: 'write', decisive: true },
      { source: 'closed', name: null, from: repoGroup, level: 'none', decisive: false },
    ]);
    assert.equal(
      (await rpc('repo.fork', { repo, name: `${system.type}-fork`, wait: true }, ann)).repo.private,
      true,
    );

    assert.deepEqual(await rpc('repoGroup.grant', { repoGroup, holderGroup: 'crew', level: null }), {});
    await system.commit(dir, { a: '2' });
    const again = await attempt(system.type, ['push', url, ...(system.type === 'git' ? ['main'] : [])], {
      cwd: dir,
    });
    assert.match(again.output, /does not exist/);
  });

test('what moves in inherits, and what moves out or loses its group stays closed', async () => {
  await closedGroup('vault');
  await daemon.createRepo('loose/tool', 'git');
  const levels = (name) => Promise.all([null, bob].map((as) => levelOf('repo', name, as)));
  await rpc('repoGroup.rename', { repoGroup: 'loose', name: 'vault/loose' });
  assert.deepEqual(await levels('vault/loose/tool'), ['none', 'write']);
  assert.ok(namesOf(await rpc('repo.list', { within: 'vault/loose' }, bob)).includes('vault/loose/tool'));
  await rpc('repo.rename', { repo: 'vault/loose/tool', name: 'tool' });
  assert.deepEqual(await levels('tool'), ['none', 'none']);

  await closedGroup('brief');
  const { id } = await rpc('repo.create', { name: 'brief/notes' });
  await rpc('repo.delete', { repo: id });
  await rpc('repoGroup.delete', { repoGroup: 'brief' });
  await rpc('repo.restore', { id, name: 'notes' });
  assert.deepEqual(await levels('notes'), ['none', 'none']);
});

test("groups of the API and of Kallithea's pass nothing down until they are told to", async () => {
  await rpc('repoGroup.create', { name: 'plain' });
  await rpc('repoGroup.grant', { repoGroup: 'plain', user: 'bob', level: 'admin' });
  await daemon.createRepo('plain/secret', 'git', { private: true });
  assert.equal(await levelOf('repo', 'plain/secret', bob), 'none');
  await rpc('repoGroup.update', { repoGroup: 'plain', inherit: true }, bob);
  assert.equal(await levelOf('repo', 'plain/secret', bob), 'admin');
  const grants = (inherited) => rpc('repo.listGrants', { repo: 'plain/secret', inherited });
  assert.deepEqual([(await grants(false)).length, (await grants(true)).at(-1).from], [1, 'plain']);
});

test('whoever is deleted loses what was passed down to them, and the store stays sound', async () => {
  await daemon.createUser('cat', NO_PASSWORD);
  await rpc('repoGroup.grant', { repoGroup: 'plain', user: 'cat', level: 'read' });
  await rpc('repoGroup.grant', { repoGroup: 'plain', holderGroup: 'leads', level: 'read' });
  await rpc('user.delete', { user: 'cat' });
  assert.deepEqual(
    namesOf({ items: await rpc('repo.listGrants', { repo: 'plain/secret', inherited: true }) }),
    ['default', 'bob', 'leads'],
  );
  await refused(rpc('userGroup.delete', { userGroup: 'leads' }), 'conflict', /`plain`/);
  await rpc('defaults.update', { repoGroupLevel: 'none', overwrite: ['repoGroup'] });
  assert.deepEqual((await rpc('upkeep.checkStore')).problems, []);
  await rpc('defaults.update', { repoGroupLevel: 'read' });
});

test('revoking on a group says where grants remain', async () => {
  await daemon.createRepo('old/a', 'git');
  await daemon.createRepo('old/b/c', 'git');
  const change = (level, recursive) =>
    rpc('repoGroup.grant', { repoGroup: 'old', user: 'bob', level, recursive });
  await change('write', 'all');
  assert.equal((await rpc('repoGroup.listGrants', { repoGroup: 'old' })).at(-1).grantsInside, 3);
  assert.equal(
    (await change(null, 'none')).warning,
    '`bob` still has a grant on `old/b`, `old/a`, `old/b/c`',
  );
  assert.deepEqual(await change(null, 'all'), {});
  assert.match(
    (await rpc('repo.grant', { repo: 'plain/secret', user: 'bob', level: null })).warning,
    /grant on `plain`/,
  );
});

test('a level or a right that has no effect says why', async (t) => {
  t.after(() => useRule('highest'));
  const repo = (await rpc('repo.create', { name: 'open' })).name;
  const shutOut = () => rpc('repo.grant', { repo, user: 'bob', level: 'none' });
  const forbid = () => rpc('user.update', { user: 'bob', rights: { fork: false, createUserGroup: false } });
  assert.match((await shutOut()).warning, /no effect: everyone has read, and the setting permission_rule/);
  assert.deepEqual((await rpc('repo.listGrants', { repo })).at(-1).overruledBy, {
    source: 'everyone',
    name: null,
    level: 'read',
  });
  assert.match((await forbid()).warning, /^the right to fork repositories stays: everyone has it[^;]*$/);
  assert.match(
    (await rpc('userGroup.update', { userGroup: 'crew', rights: { fork: false } })).warning,
    /everyone has it/,
  );
  await closedGroup('shut');
  await daemon.createRepo('shut/in', 'git');
  assert.match(
    (await rpc('repo.grant', { repo: 'shut/in', user: 'default', level: 'read' })).warning,
    /`shut` is closed/,
  );

  await useRule('specific');
  assert.deepEqual([(await shutOut()).warning, (await forbid()).warning], [undefined, undefined]);
});
