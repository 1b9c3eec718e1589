// Parameters with which each method succeeds. Most follow from its schema; `byMethod` has the rest.
import { readdirSync } from 'node:fs';
import { z } from 'zod';
import { digestOf } from '../../../../daemon/model/accounts/key-records.ts';
import { admin, type Daemon } from '../../../support/daemon.ts';
import { holdAt, localRepo } from '../../backends/git/support.ts';
import { atEnd } from '../../../support/fixtures.ts';
import { tryGit } from '../../../support/run.ts';
import { idFrom, withHistory, writableRepo } from './scenes.ts';

/**
 * Each file in samples/ may export `byMethod`, `settings` for the daemon, and lists of methods:
 * `openToReaders` (changes that need no more than read), `returnsSecret`, and `publicIds` (another's id works).
 */
const samplesFolder = new URL('samples/', import.meta.url);
export const subjects = await Promise.all(
  readdirSync(samplesFolder).map((name) => import(new URL(name, samplesFolder).href)),
);
export const listed = (list): string[] => subjects.flatMap((subject) => subject[list] ?? []);

/** A hash of a password is costly, so only the users of these subjects get one. */
const ABOUT_ACCOUNTS = /^(account|passkey|secondFactor|session|signIn|user)\./;

/** Makes objects on which nobody but administrators has any access, and notes their secrets. */
export async function objectMakers(daemon: Daemon) {
  const mirror = await daemon.createUser('mirror');
  const signingSecret = 'signs-webhooks';
  const secrets = ['$argon2'];
  const noteSecrets = (...found: string[]) => secrets.push(...found, ...found.map(digestOf));
  noteSecrets(admin.password, admin.key, mirror.password, signingSecret);
  await daemon.createRepo('upstream', 'git', { owner: mirror.id });
  const upstream = daemon.repoUrl('upstream', mirror);
  let count = 0;
  const name = () => `n${++count}`;
  const create = async (kind, fields = {}) =>
    (await daemon.rpc(`${kind}.create`, { name: name(), ...fields })).name;
  async function newRepo() {
    const repo = await create('repo', { type: 'git', enableStatistics: true });
    await daemon.rpc('repo.setRemote', { repo, url: upstream });
    return repo;
  }

  /** For one call of a method. Repositories come from `spares` in order, and are added to it once it runs out. */
  function makerFor(method, spares: string[]) {
    let taken = 0;
    return {
      noteSecrets,
      name,
      upstream,
      async user() {
        const username = name();
        const password = ABOUT_ACCOUNTS.test(method.name) ? `${username}-secret` : undefined;
        const { id } = await daemon.rpc('user.create', {
          username,
          email: `${username}@example.com`,
          password,
        });
        const { key } = await daemon.rpc('user.resetApiKey', { user: id });
        noteSecrets(key, ...(password ? [password] : []));
        return { id, username, password, key };
      },
      userGroup: () => create('userGroup'),
      repoGroup: () => create('repoGroup'),
      webhook: (repo) => daemon.rpc('webhook.create', { repo, url: upstream, secret: signingSecret }),
      repo: async () => (spares[taken++] ??= await newRepo()),
    };
  }
  return { secrets, makerFor };
}

const byParam = {
  repo: ({ make }) => make.repo(),
  otherRepo: ({ make }) => make.repo(),
  forkOf: ({ make }) => make.repo(),
  repoGroup: ({ make }) => make.repoGroup(),
  within: ({ make }) => make.repoGroup(),
  userGroup: ({ make }) => make.userGroup(),
  holderGroup: ({ make }) => make.userGroup(),
  user: async ({ make }) => (await make.user()).username,
  url: ({ make }) => make.upstream,
  rev: () => 'tip',
  base: () => 'tip',
  head: () => 'tip',
  owner: () => admin.username,
  to: () => admin.username,
  name: ({ make }) => make.name(),
  username: ({ make }) => make.name(),
  email: ({ make }) => `${make.name()}@example.com`,
};

const hook = idFrom('hook.create', ({ make }) => ({
  name: make.name(),
  trigger: 'afterPush',
  command: 'true',
}));
const protection = idFrom('protection.create', ({ make, params }) => ({
  repo: params.repo,
  pattern: make.name(),
}));

const webhook = async ({ make, params }) => ({ id: (await make.webhook(params.repo)).id });

async function delivery(scene) {
  const { id } = await webhook(scene);
  return { id, deliveryId: (await scene.daemon.rpc('webhook.ping', { repo: scene.params.repo, id })).id };
}

async function deletedRepo({ daemon, make }) {
  const { id } = await daemon.rpc('repo.get', { repo: await make.repo() });
  await daemon.rpc('repo.delete', { repo: id });
  return { id };
}

function withFile(scene) {
  withHistory(scene);
  return { path: 'README.md' };
}

async function onHead(scene) {
  const file = withFile(scene);
  const { branch, parent } = await scene.daemon.rpc('file.open', { repo: scene.params.repo });
  return { ...file, branch, parent };
}

const byMethod = {
  ...Object.assign({}, ...subjects.map((subject) => subject.byMethod)),
  'changeset.list': withHistory,
  'changeset.get': withHistory,
  'changeset.compare': withHistory,
  'changeset.successors': withHistory,
  'ref.list': withHistory,
  'ref.resolve': withHistory,
  'ref.create': withHistory,
  async 'ref.delete'(scene) {
    withHistory(scene);
    await scene.daemon.rpc('ref.create', { repo: scene.params.repo, name: scene.params.name });
  },
  'file.list': withHistory,
  'file.find': withHistory,
  'diff.list': withHistory,
  'repo.getStatistics': withHistory,
  'repo.resetStatistics': withHistory,
  'file.get': withFile,
  'file.blame': withFile,
  'file.render': withFile,
  'diff.get': withFile,
  'file.open': withFile,
  'file.add': async (scene) => ({ ...(await onHead(scene)), path: 'new.txt', text: 'new' }),
  'file.edit': onHead,
  'file.delete': onHead,
  'session.signIn': ({ caller }) => ({ username: caller.username, password: caller.password }),
  'site.locate': async (scene) => ({ path: await writableRepo(scene) }),
  'user.changePassword': ({ caller }) => ({ currentPassword: caller.password }),
  'user.removeApiKey': idFrom('user.addApiKey', ({ caller }) => ({ user: caller.id })),
  async 'user.removeEmail'({ daemon, caller, params }) {
    await daemon.rpc('user.addEmail', { user: caller.id, email: params.email });
  },
  async 'repo.removeField'({ daemon, params }) {
    await daemon.rpc('repo.setField', params);
  },
  async 'repoGroup.rename'({ daemon, params }) {
    return { name: (await daemon.rpc('repoGroup.get', { repoGroup: params.repoGroup })).name.toUpperCase() };
  },
  'repo.restore': deletedRepo,
  'repo.purge': deletedRepo,
  // One that ran before pushes would refuse those of other samples.
  'hook.create': () => ({ trigger: 'afterPush' }),
  'hook.update': hook,
  'hook.delete': hook,
  'protection.update': protection,
  'protection.delete': protection,
  async 'webhook.list'(scene) {
    await delivery(scene);
  },
  'webhook.get': webhook,
  'webhook.update': webhook,
  'webhook.delete': webhook,
  'webhook.ping': webhook,
  'webhook.listDeliveries': webhook,
  'webhook.getDelivery': delivery,
  'webhook.redeliver': delivery,
  async 'job.get'(scene) {
    const { daemon, caller, make } = scene;
    await daemon.rpc('user.update', { user: caller.id, rights: { fork: true, createRepo: true } });
    return {
      id: (await daemon.rpc('repo.fork', { repo: await writableRepo(scene), name: make.name() }, caller))
        .jobId,
    };
  },
  async 'push.cancel'(scene) {
    const { daemon, caller, make } = scene;
    const repo = await writableRepo(scene);
    const hold = holdAt(daemon.repoPath(repo), 'pre-receive');
    atEnd(hold.release);
    void tryGit(
      await localRepo(),
      'push',
      daemon.repoUrl(repo, { ...caller, password: caller.key }),
      `main:${make.name()}`,
    );
    await hold.reached();
    return { id: (await daemon.rpc('push.list')).find((push) => push.repo === repo).id };
  },
};

function byType(schema) {
  const { type, enum: options, minimum } = schema;
  if (options) return options[0];
  return { string: 'sample', integer: Math.max(minimum, 1), boolean: false, array: [], object: {} }[type];
}

/** A value for each parameter that is required or that a rule speaks of. */
export async function sampleParams(method, scene) {
  const { properties, required = [], $defs } = z.toJSONSchema(method.params, { io: 'input' });
  const params = {};
  for (const param of new Set([...required, ...method.permission.flatMap((rule) => rule.param ?? [])])) {
    const resolve = (schema) => (schema.$ref ? $defs[schema.$ref.split('/').at(-1)] : schema);
    const { anyOf = [properties[param]] } = properties[param];
    params[param] = byParam[param] ? await byParam[param](scene) : byType(resolve(anyOf[0]));
  }
  return { ...params, ...(await byMethod[method.name]?.({ ...scene, params })) };
}
