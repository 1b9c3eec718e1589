// Each way prepares a change of one size, and returns `send`, which resolves with the refusal or with undefined.
import { hash } from 'node:crypto';
import { seededBytes, until } from '../support/fixtures.ts';
import { admin, faliro } from '../support/daemon.ts';
import { startRelay } from '../support/relay.ts';
import { attempt } from '../support/run.ts';
import { send as hgCall } from '../daemon/backends/hg/support.ts';
import { sshClient } from '../daemon/features/changing/ssh/support.ts';
import { fork, jobsDone, openRequest } from '../daemon/features/team/review/support.ts';
import { SIZES } from './site.ts';

let count = 0;

const refusalOfCall = (call: Promise<unknown>) =>
  call.then(
    () => undefined,
    ({ message }) => message as string,
  );
const refusalOfCommand = ({ code, output }) => (code === 0 ? undefined : output);
const urlFor = ({ daemon, repo, user }) => daemon.repoUrl(repo, { ...user, password: user.key });
const pushArgs = ({ type, main }, url) => (type === 'git' ? ['push', url, main] : ['push', url]);

/** Another repository, which everyone can read. */
async function source({ daemon, type, fill }, size) {
  const name = `source${++count}`;
  await daemon.createRepo(name, type);
  await fill(name, size);
  return name;
}

const overHttp = (scene, size) => () =>
  attempt(scene.type, pushArgs(scene, urlFor(scene)), { cwd: scene.histories[size] }).then(refusalOfCommand);

async function overSsh(scene, size) {
  const { daemon, rpc, type, repo, user, histories } = scene;
  const client = await sshClient(daemon, user);
  let { id } = client.record;
  scene.revokeKey = async () => {
    await rpc('user.removeSshKey', { user: user.id, id });
    return async () => ({ id } = await rpc('user.addSshKey', { user: user.id, publicKey: client.publicKey }));
  };
  const program = type === 'git' ? client.tryGit : client.tryHg;
  return () => program(histories[size], ...pushArgs(scene, client.url(repo))).then(refusalOfCommand);
}

const upload = (scene, size) => () =>
  attempt(process.execPath, [faliro, 'push', urlFor(scene)], { cwd: scene.histories[size] }).then(
    refusalOfCommand,
  );

/** No hook runs for it, so it is held up on the line instead. */
async function largeFile(scene, size) {
  const { daemon, rpc, type, repo, user } = scene;
  const relay = await startRelay(daemon);
  let release = () => {};
  scene.gate = {
    close: () => ({ release } = relay.up.stallAfter(SIZES.ordinary - 5000)),
    reached: () => until(async () => (await rpc('push.list')).some(({ bytes }) => bytes > 0), 'the upload'),
    open: () => release(),
    remove: () => {},
  };
  return async () => {
    const body = seededBytes(`file ${++count}`, SIZES[size]);
    if (type === 'hg') {
      const query = `cmd=putlfile&sha=${hash('sha1', body)}`;
      const { text } = await hgCall(relay.through(urlFor(scene)), query, body);
      return text.startsWith('0\n') ? undefined : text;
    }
    const reply = await fetch(
      relay.through(`${daemon.url}/${repo}/info/lfs/objects/${hash('sha256', body)}`),
      {
        method: 'PUT',
        headers: { authorization: `Bearer ${user.key}` },
        body,
      },
    );
    const text = await reply.text();
    return reply.ok ? undefined : text;
  };
}

async function edit({ rpc, repo, user }, size) {
  const { branch, parent } = await rpc('file.open', { repo });
  const base64 = seededBytes('edit', SIZES[size]).toString('base64');
  return () => refusalOfCall(rpc('file.add', { repo, branch, parent, path: 'added', base64 }, user));
}

async function newRef({ rpc, repo, user }) {
  return () => refusalOfCall(rpc('ref.create', { repo, kind: 'branch', name: 'made' }, user));
}

async function merge({ daemon, repo, main, user, fill }, size) {
  const otherRepo = `fork${++count}`;
  await fork(daemon, repo, otherRepo, admin);
  await fill(otherRepo, size);
  const request = await openRequest(daemon, { repo, base: main, otherRepo, head: main });
  await jobsDone(daemon);
  const { head, targetHead } = await request.call('checkMerge');
  return () => refusalOfCall(request.call('merge', { head, targetHead }, user));
}

async function pull(scene, size) {
  const { daemon, rpc, repo, user } = scene;
  const url = daemon.repoUrl(await source(scene, size), null);
  return () => refusalOfCall(rpc('repo.pull', { repo, url }, user));
}

async function importRepo(scene, size) {
  const { daemon, rpc, repo, type, user } = scene;
  const url = daemon.repoUrl(await source(scene, size), null);
  return () => refusalOfCall(rpc('repo.import', { name: repo, type, url }, user));
}

async function forkRepo(scene, size) {
  const { rpc, repo, user } = scene;
  const origin = await source(scene, size);
  return () => refusalOfCall(rpc('repo.fork', { repo: origin, name: repo }, user));
}

/**
 * `passes` lists the rules that have nothing to say on a way; the table asserts that too. A way that `creates`
 * its repository cannot meet a lock or a protection, as nobody can set one yet.
 */
export const ways = {
  'push over HTTP': { cause: 'push', prepare: overHttp },
  'push over SSH': { cause: 'push', prepare: overSsh },
  'resumable upload': { cause: 'upload', prepare: upload },
  // It moves no ref.
  'large file': { cause: 'largeFile', prepare: largeFile, passes: ['protection', 'hook'] },
  'online edit': { cause: 'edit', prepare: edit },
  // It adds a few bytes at most, and a branch that is not protected.
  'new branch': { cause: 'ref', prepare: newRef, passes: ['protection', 'quota', 'limit'] },
  merge: { cause: 'merge', prepare: merge },
  pull: { cause: 'pull', prepare: pull },
  import: { cause: 'import', prepare: importRepo, creates: true },
  // It receives and unpacks nothing.
  fork: { cause: 'fork', prepare: forkRepo, creates: true, passes: ['limit'] },
};
