// Every way in, against every kind of caller. The rows are in table/.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { Access } from '../../../../daemon/model/access/access.ts';
import { declaredArguments } from '../../../../daemon/backends/hg/protocol/pipe-requests.ts';
import { apiMethods } from '../../../../daemon/compat/kallithea/methods/index.ts';
import { rawViews } from '../../../../daemon/features/reading/raw/raw-route.ts';
import { eventData } from '../../../../schemas/events/index.ts';
import { allMethods } from '../../../../schemas/methods/index.ts';
import { listFiles } from '../../../support/fixtures.ts';
import { mutatedText, seededRuns } from '../../../support/fuzz.ts';
import { cast, daemon, type Person, repos } from './table/cast.ts';
import { eventRows } from './table/event-rows.ts';
import { hgCommands } from './table/hg-rows.ts';
import { httpRows, viewRows } from './table/http-rows.ts';
import { ADMITTED, type Row } from './table/row.ts';
import { sshCommands, sshRows } from './table/ssh-rows.ts';
import { type Reply, send } from './wire.ts';

const { rpc } = daemon;
const overHttp = Object.values(httpRows).flat();
const lapsed = [cast.inactive, cast.expiredKey, cast.wrongAddress];
const shown = ({ status, text }: Reply) => `${status} ${text}`;
const ask = async (row: Row, who: Person, repo = repos[row.type!]) =>
  shown(await row.ask((row.type === 'hg' && who.forHg) || who, repo));
const outsiders = [cast.anonymous, cast.stranger, cast.keyElsewhere, cast.deployElsewhere];

async function check(row: Row, who: Person, isAdmitted: boolean) {
  const [answer, refused] = [await ask(row, who), row.refused ?? /^40[134] /];
  const message = `${row.name} as ${who.name}: ${answer.slice(0, 300)}`;
  assert.match(answer, isAdmitted ? row.served : refused, message);
  assert.doesNotMatch(answer, isAdmitted ? refused : row.served, message);
  return answer;
}

for (const row of [...overHttp, ...sshRows]) {
  test(`${row.name} needs ${row.needs}`, async () => {
    for (const who of Object.values(cast)) {
      if (sshRows.includes(row) && !who.sshKeyFile) continue;
      const answer = await check(row, who, ADMITTED[row.needs].includes(who.name));
      if (row.type && outsiders.includes(who))
        assert.equal(
          (await ask(row, who, 'nowhere')).replaceAll('nowhere', repos[row.type]),
          answer,
          `${who.name} can tell a private repository from a missing one`,
        );
    }
    if (row.needs === 'more') assert.match(shown(await row.askWithMore!()), row.served);
  });
}

test('a damaged address is no fault of the server, and shows a stranger nothing', () => {
  const paths = overHttp.flatMap(
    ({ name }) => /^GET \/(\S+)/.exec(name)?.[1].replace('{repo}', repos.git) ?? [],
  );
  const pieces = fc.constantFrom(
    '/',
    '/../',
    '%',
    '%2F',
    '%00',
    '%0A',
    '%FF',
    '%2e%2e',
    '?',
    '&',
    '_1',
    ':',
    '-',
  );
  const addresses = mutatedText(fc.constantFrom(...paths.filter((path) => !path.includes('…'))), pieces);
  const property = fc.asyncProperty(addresses, async (path) => {
    const [toReader, toStranger] = await Promise.all(
      [cast.reader, cast.stranger].map((who) => send(daemon, who, `GET /${path}`)),
    );
    assert.ok(toReader.status < 500 && toStranger.status < 500, toReader.text);
    assert.doesNotMatch(toStranger.text, /# Sample|refs\/heads|a large file/);
  });
  return fc.assert(property, seededRuns(40));
});

test('no method runs for credentials that have lapsed', async () => {
  const batch = JSON.stringify(allMethods.map(({ name }, id) => ({ jsonrpc: '2.0', id, method: name })));
  for (const who of lapsed) {
    const answer = shown(await send(daemon, who, 'POST /_admin/rpc', { body: batch }));
    assert.match(answer, /^40[13] \{"jsonrpc":"2.0","id":null,"error"/);
    for (const { name } of apiMethods) {
      const body = JSON.stringify({ id: 1, api_key: who.key, method: name, args: {} });
      assert.match((await send(daemon, null, 'POST /_admin/api', { body })).text, /"Invalid API key"/, name);
    }
  }
});

test('those who were refused have left no event, apart from the receipts of a reader', async () => {
  for (const { name } of [cast.stranger, ...lapsed])
    assert.deepEqual((await rpc('journal.list', { user: name })).items, [], name);
  const { items } = await rpc('journal.list', { user: 'reader' });
  const types = [...new Set<string>(items.map(({ type }) => type))];
  assert.deepEqual(types.sort(), ['push.failed', 'repo.archiveDownloaded', 'repo.pulled']);
});

/** Kallithea's API takes nobody without a key. */
const forVisitors = overHttp.filter(({ name }) => !name.includes('/_admin/api'));

test('a public repository lets visitors read and no more, and lapsed or other keys not even that', async () => {
  for (const repo of Object.values(repos)) {
    await rpc('repo.update', { repo, private: false });
    await rpc('repo.grant', { repo, user: 'default', level: 'read' });
  }
  for (const row of forVisitors.filter(({ needs }) => ['read', 'write', 'admin'].includes(needs))) {
    await check(row, cast.anonymous, row.needs === 'read');
    for (const who of [...lapsed, cast.keyElsewhere, cast.deployElsewhere]) await check(row, who, false);
  }
});

for (const [why, defaults] of Object.entries({
  'without anonymous access': { anonymous: false },
  'from an address that is not listed': { anonymous: true, networks: ['127.0.0.2'] },
}))
  test(`${why}, a visitor gets only what needs nothing`, async () => {
    await rpc('user.update', { user: 'admin', networks: ['127.0.0.1'] });
    await rpc('defaults.update', defaults);
    // The socket opens, since the sign-in page uses it; each method on it is checked.
    for (const row of forVisitors.filter(({ name }) => name !== 'GET /_admin/ws'))
      await check(row, cast.anonymous, row.needs === 'nothing');
  });

test('each event is seen by those whom its row names, and never with an address', () => {
  const people = { stranger: 'none', reader: 'read', writer: 'write', repoAdmin: 'admin', inactive: 'admin' };
  const users = Object.keys(people).map((name, at) => ({ id: 10 + at, name, active: name !== 'inactive' }));
  const grants = users.map(({ id, name }) => ({ holder: 'user', id, level: people[name] }));
  const holding = (fields) => ({
    records: { get: () => ({ name: 'a', ownerId: 2, baseline: 'none', grants, ...fields }) },
  });
  // The keys are those of the events' subject and actor, who is an administrator.
  const keyed = (name, kind, allowed, path) => ({
    name,
    user: { id: kind === 'api' ? 2 : -2, active: true, admin: kind === 'api' },
    key: { kind, scope: { access: allowed, within: [path] } },
  });
  const callers = [
    { name: 'anonymous' },
    ...users.map((user) => ({ name: user.name, user })),
    keyed('readKey', 'api', 'read', 'a'),
    keyed('writeKey', 'api', 'write', 'a'),
    keyed('keyElsewhere', 'api', 'write', 'b'),
    keyed('deployReader', 'deploy', 'read', 'a'),
    keyed('deployWriter', 'deploy', 'write', 'a'),
    keyed('deployElsewhere', 'deploy', 'write', 'b'),
  ];
  const access = new Access({
    guarded: {
      repo: holding({ deleted: null }),
      repoGroup: holding({ parentId: null }),
      userGroup: holding({}),
    },
    catalog: { namesOf: (within) => within },
    userGroups: { of: () => [] },
    defaults: { current: { anonymous: true, networks: [] } },
    site: { current: { permission_rule: 'highest' } },
  } as any);
  for (const { kind, needs, types } of eventRows)
    for (const type of types) {
      const entry: any = { type, actor: { id: 2 }, address: '::1', subject: { kind, id: 2 }, data: {} };
      for (const { name, user, key } of callers as any[]) {
        const isAdmitted = ADMITTED[needs].includes(name) && !(key && kind === 'userGroup');
        const isOwnPush = type === 'push.failed' && ['readKey', 'writeKey'].includes(name);
        const address = isOwnPush ? entry.address : null;
        assert.deepEqual(
          access.view({ user, key, address: '::1' } as any, entry),
          isAdmitted || isOwnPush ? { ...entry, address } : undefined,
          `${type} as ${name}`,
        );
      }
    }
});

test('every event, Mercurial command, SSH command and view of a repository has a row', () => {
  const sorted = (names: Iterable<string>) => [...new Set(names)].sort();
  assert.deepEqual(sorted(eventRows.flatMap(({ types }) => types)), sorted(Object.keys(eventData)));
  const servedOverSsh = sshRows.filter(({ type, needs }) => type && needs !== 'credentials');
  assert.deepEqual(sorted(servedOverSsh.map(({ name }) => name.split(' ')[1])), sorted(sshCommands));
  assert.deepEqual(sorted(hgCommands.map(({ name }) => name)), sorted(declaredArguments.keys()));
  assert.deepEqual(
    sorted(viewRows.map(({ name }) => name.split('/')[2])),
    sorted(rawViews({ settings: {}, downloads: { lane() {} } } as any).map(({ segment }) => segment)),
  );
});

test('every file that makes a route has rows', () => {
  // These only pass routes on, or are for a cluster's nodes, whose tests try them without the key.
  const others = /^(app|base\/http|features\/cluster)\/|\/(feature|prefix|guarded-route|clustered)\.ts$/;
  const folder = fileURLToPath(new URL('../../../../daemon', import.meta.url));
  const makers = listFiles(folder)
    .filter((path) => path.endsWith('.ts') && !others.test(path))
    .filter(
      (path) => path.endsWith('-route.ts') || /\bRoute\b/.test(readFileSync(join(folder, path), 'utf8')),
    );
  assert.deepEqual(makers, Object.keys(httpRows).sort());
});
