import assert from 'node:assert/strict';
import { test } from 'node:test';
import { z } from 'zod';
import { allMethods } from '../../../../schemas/methods/index.ts';
import { describeRule, Level } from '../../../../schemas/permissions.ts';
import { admin, startDaemon } from '../../../support/daemon.ts';
import { openSocket } from '../../../support/socket.ts';
import { listed, objectMakers, sampleParams, subjects } from './method-samples.ts';
import { withLightRpc } from './wire.ts';

const started = await startDaemon({
  default_repo_type: 'git',
  outbound_allow: '127.0.0.1',
  log_level: 'debug',
  ...Object.assign({}, ...subjects.map(({ settings }) => settings)),
});
const daemon = withLightRpc(started);
const { rpc } = daemon;
await rpc('defaults.update', {
  repoLevel: 'none',
  repoGroupLevel: 'none',
  userGroupLevel: 'none',
  rights: { createRepo: false, fork: false, createUserGroup: false },
});
const { secrets, makerFor } = await objectMakers(daemon);
/** Calls that leave their repositories as they are share them. Each caller is new, and so has no grant yet. */
const shelves = { forReading: [], forRefusals: [] };

const needs = (method, ...kinds) => method.permission.some((rule) => kinds.includes(rule.needs));
const rulesOf = (method) => method.permission.filter((rule) => rule.needs !== 'nothing');
const isOpen = (method) => method.permission.every((rule) => ['nothing', 'visit'].includes(rule.needs));

function assertNoSecret(output) {
  const text = JSON.stringify(output);
  const shown = secrets.find((secret) => text.includes(secret));
  assert.ok(!shown, `${shown} is in ${text.slice(0, 2000)}`);
}

async function assertRefused(method, params, as, why) {
  await assert.rejects(
    rpc(method.name, params, as),
    (error: any) => {
      assert.match(error.code, /^(unauthenticated|forbidden|not_found)$/, `${why}: ${error.message}`);
      assertNoSecret(error.message);
      return true;
    },
    why,
  );
}

/** Makes the call meet a rule with nothing to spare, or miss it by as little as it can. */
async function arrange(call, rule, meets) {
  const { caller, params, samples, make } = call;
  const grant = (kind, object, level) =>
    rpc(`${kind}.grant`, {
      [kind]: object,
      user: caller.id,
      level: Level.options[Level.options.indexOf(level) - Number(!meets)],
    });
  switch (rule.needs) {
    case 'visit':
      await rpc('defaults.update', { anonymous: meets });
      return (call.as = meets ? caller : null);
    case 'signIn':
      return (call.as = meets ? caller : null);
    case 'admin':
      return rpc('user.update', { user: caller.id, admin: meets });
    case 'right':
      return rpc('user.update', { user: caller.id, rights: { [rule.right]: meets } });
    case 'adminToSet':
      return (params[rule.param] = meets ? undefined : samples[rule.param]);
    case 'self':
      return (params[rule.param] = meets ? caller.username : samples[rule.param]);
    case 'repoPlace':
    case 'repoGroupPlace':
      call.place ??= await make.repoGroup();
      params[rule.param] = `${call.place}/${samples[rule.param]}`;
      return grant('repoGroup', call.place, rule.needs === 'repoPlace' ? 'write' : 'admin');
    case 'repo':
    case 'repoGroup':
    case 'userGroup':
      return grant(rule.needs, params[rule.param], rule.level);
    default:
      throw new Error(`this test does not know the rule ${rule.needs}`);
  }
}

/** A call by a new user that just meets every rule. */
async function permittedCall(method, spares: string[]) {
  const make = makerFor(method, spares);
  const caller = await make.user();
  const samples = await sampleParams(method, { daemon, make, caller });
  const call = { caller, make, samples, params: { ...samples }, as: caller };
  for (const rule of rulesOf(method)) await arrange(call, rule, true);
  return call;
}

/** What belongs to one repository or user must not be within reach through another. */
async function assertIdsAreGuarded(method, params) {
  const idParams = Object.keys(params).filter(
    (param) => /^id$|Id$/.test(param) || (param === 'path' && !params.repo),
  );
  const other = idParams.length > 0 && (await permittedCall(method, shelves.forRefusals));
  for (const param of idParams)
    await assertRefused(
      method,
      { ...other.params, [param]: params[param] },
      other.caller,
      `another's ${param}`,
    );
}

async function keysFor(user, repos: string[], access: string) {
  const keys = [
    await rpc('user.addApiKey', { user, repos, access }),
    await rpc('repo.addDeployKey', { repo: repos[0], access }),
  ];
  return keys.map(({ key }) => ({ key }));
}

await daemon.createRepo('elsewhere', 'git');
const keysElsewhere = await keysFor(admin.username, ['elsewhere'], 'write');

/** Returns a key with a scope that is enough for the call, if there can be one. */
async function assertKeysAreLimited(method, { params, caller }) {
  if (method.permission[0].needs === 'nothing') return undefined;
  const takesDeployKeys = listed('openToDeployKeys').includes(method.name);
  const takesScoped = takesDeployKeys || listed('openToScopedKeys').includes(method.name);
  const repos = [params.repo, params.otherRepo].filter(Boolean);
  if (!takesScoped || repos.length > 0 || params.repoGroup || params.within || params.path || params.id)
    for (const key of keysElsewhere) await assertRefused(method, params, key, 'a key for another repository');
  else for (const key of keysElsewhere) await rpc(method.name, params, key);
  if (repos.length === 0) return undefined;

  const isWrite = method.effect === 'write' || method.permission.some(({ level }) => level === 'write');
  const [enough, tooLittle] = method.name === 'status.set' ? ['status', 'read'] : ['write', 'status'];
  if (takesScoped && isWrite)
    for (const key of await keysFor(admin.username, repos, tooLittle))
      await assertRefused(method, params, key, 'a key that may not write');
  const [scoped, deploy] = await keysFor(caller.id, repos, takesScoped && !isWrite ? 'read' : enough);
  if (!takesDeployKeys) await assertRefused(method, params, deploy, 'a deploy key');
  if (!takesScoped) await assertRefused(method, params, scoped, 'a key with a scope');
  if (!takesScoped) return undefined;
  return takesDeployKeys && repos.length === 1 && method.effect === 'write' ? deploy : scoped;
}

const overSocket = async (name, params, as) => (await openSocket(daemon, as)).call(name, params);

// METHODS, a pattern, narrows the walk while one subject is worked on.
for (const method of allMethods.filter(({ name }) => name.match(process.env.METHODS ?? ''))) {
  test(`${method.name} needs: ${method.permission.map(describeRule).join('; ')}`, async () => {
    const call = await permittedCall(method, method.effect === 'read' ? shelves.forReading : []);
    const { caller } = call;
    const rules = rulesOf(method);
    const ownEvents = () => rpc('journal.list', { user: caller.id });
    const before = await ownEvents();

    // An administrator meets every other rule.
    for (const rule of rules.filter((each) => each.needs === 'admin' || !needs(method, 'admin'))) {
      await arrange(call, rule, false);
      await assertRefused(method, call.params, call.as, `without ${describeRule(rule)}`);
      await arrange(call, rule, true);
    }
    // A rule about an absent parameter holds, so the handler must refuse what is then meant: the whole site.
    for (const { param } of rules.filter((rule) => rule.level === 'admin' && !needs(method, 'admin')))
      if (method.params.shape[param].safeParse(undefined).success)
        await assertRefused(method, { ...call.params, [param]: undefined }, caller, `with no ${param}`);
    if (!isOpen(method)) await assertRefused(method, call.params, null, 'anonymous');
    if (!needs(method, 'admin') && !listed('publicIds').includes(method.name))
      await assertIdsAreGuarded(method, call.params);
    const limitedKey = await assertKeysAreLimited(method, call);
    assert.deepEqual(await ownEvents(), before, 'a refused call changes nothing');

    // The same call passes with the permission, so it was the permission that the others lacked.
    const send = method.name.startsWith('events.') ? overSocket : rpc;
    if (listed('needsCluster').includes(method.name))
      return assert.rejects(send(method.name, call.params, caller), /not part of a cluster/);
    assertNoSecret(await send(method.name, call.params, limitedKey ?? caller));
    if (method.effect === 'read') assertNoSecret(await send(method.name, call.params, admin));
  });
}

test('after all that, neither the journal nor the log holds a secret', async () => {
  for (let after; after !== null;) {
    const page = await rpc('journal.list', { limit: 1000, after });
    assertNoSecret(page.items);
    after = page.next;
  }
  assertNoSecret(daemon.output);
});

// The walk shows that declarations are enforced; the tests below, that they ask for enough.

test('each object that a parameter names is under a rule', () => {
  for (const method of allMethods.filter((each) => !needs(each, 'admin'))) {
    const guarded = method.permission.map((rule) => rule.param);
    for (const [param, schema] of Object.entries(method.params.shape)) {
      const isReference = schema.safeParse('name').success && schema.safeParse(1).success;
      // Every user who is signed in may look other users up.
      if (isReference && !['user', 'owner'].includes(param))
        assert.ok(guarded.includes(param), `${method.name}: ${param}`);
    }
  }
});

test('only these changes are open to a user who has been given nothing but read', () => {
  const asksMore = (rule) =>
    !['nothing', 'visit', 'signIn', 'self', 'adminToSet'].includes(rule.needs) && rule.level !== 'read';
  const open = allMethods.filter(
    ({ effect, permission }) => effect === 'write' && !permission.some(asksMore),
  );
  assert.deepEqual(open.map(({ name }) => name).sort(), ['push.cancel', ...listed('openToReaders')].sort());
});

test('no result has a place for a secret, but for a key that was just made', () => {
  const secretText =
    /"\w*(password|secret|token|digest|sealed|key)\w*":\{("description":"[^"]*",)?("anyOf":\[\{)?"type":\[?"string"/i;
  // The `key` of an extra field is its name.
  const shapeOf = ({ result }) =>
    JSON.stringify(z.toJSONSchema(result), (name, value) => (name === 'ExtraField' ? undefined : value));
  const found = allMethods.filter((method) => secretText.test(shapeOf(method)));
  assert.deepEqual(found.map(({ name }) => name).sort(), listed('returnsSecret').sort());
});
