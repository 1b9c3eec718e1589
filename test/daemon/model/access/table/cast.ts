// Who asks, and what they ask about: a private repository of each type, with something at every address.
import { hash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { admin, NO_PASSWORD, startDaemon } from '../../../../support/daemon.ts';
import { tempFolder, until } from '../../../../support/fixtures.ts';
import { makeKey } from '../../../../support/ssh.ts';
import { SSH_ON } from '../../../features/changing/ssh/support.ts';
import { placeHistory } from '../scenes.ts';
import { bundleOfOneFile, hgCall, send, withLightRpc } from '../wire.ts';

export const METRICS_TOKEN = 'opens-nothing-but-the-metrics';
export const daemon = withLightRpc(await startDaemon({ ...SSH_ON, metrics_token: METRICS_TOKEN }));
const { rpc } = daemon;

export const repos = { git: 'closed-git', hg: 'closed-hg' };
for (const [type, name] of Object.entries(repos))
  await daemon.createRepo(name, type, { private: true, enableDownloads: true });

export interface Person {
  name: string;
  key?: string;
  /** An API key with a scope has no counterpart over SSH. */
  sshKeyFile?: string;
  /** A deploy key belongs to one repository, so the Mercurial one has its own. */
  forHg?: Person;
}

const keyFolder = tempFolder();

async function person(name: string, level?: string) {
  const { key } = await daemon.createUser(name, NO_PASSWORD);
  if (level) for (const repo of Object.values(repos)) await rpc('repo.grant', { repo, user: name, level });
  const { file, publicKey } = await makeKey(keyFolder, name);
  const { id } = await rpc('user.addSshKey', { user: name, publicKey });
  return { name, key, sshKeyFile: file, sshKeyId: id };
}

const ELSEWHERE = 'elsewhere';
await daemon.createRepo(ELSEWHERE, 'git');
await daemon.createUser('keyHolder', { ...NO_PASSWORD, admin: true });

/** Its user is an administrator, so only the scope holds it back. */
async function scopedKey(name: string, access: string, within = Object.values(repos)): Promise<Person> {
  return { name, key: (await rpc('user.addApiKey', { user: 'keyHolder', access, repos: within })).key };
}

async function deployKey(name: string, access: string, repo = repos.git): Promise<Person> {
  const { file, publicKey } = await makeKey(keyFolder, `${name}-${repo}`);
  await rpc('repo.addDeployKey', { repo, access, publicKey });
  const { key } = await rpc('repo.addDeployKey', { repo, access });
  const forHg = repo === repos.git ? await deployKey(name, access, repos.hg) : undefined;
  return { name, key, sshKeyFile: file, forHg };
}

export const cast = {
  anonymous: { name: 'anonymous', sshKeyFile: (await makeKey(keyFolder, 'unknown')).file } as Person,
  stranger: await person('stranger'),
  reader: await person('reader', 'read'),
  writer: await person('writer', 'write'),
  repoAdmin: await person('repoAdmin', 'admin'),
  readKey: await scopedKey('readKey', 'read'),
  statusKey: await scopedKey('statusKey', 'status'),
  writeKey: await scopedKey('writeKey', 'write'),
  keyElsewhere: await scopedKey('keyElsewhere', 'write', [ELSEWHERE]),
  deployReader: await deployKey('deployReader', 'read'),
  deployWriter: await deployKey('deployWriter', 'write'),
  deployElsewhere: await deployKey('deployElsewhere', 'write', ELSEWHERE),
  // These three would have every right but for the one thing that is wrong with them.
  inactive: await person('inactive', 'admin'),
  expiredKey: await person('expiredKey', 'admin'),
  wrongAddress: await person('wrongAddress', 'admin'),
};
const expiring = await rpc('user.addApiKey', { user: 'expiredKey', lifetimeSeconds: 1 });
cast.expiredKey.key = expiring.key;
// An SSH key has no lifetime; it ends by being removed.
await rpc('user.removeSshKey', { user: 'expiredKey', id: cast.expiredKey.sshKeyId });
await rpc('user.update', { user: 'inactive', admin: true, active: false });
await rpc('user.update', { user: 'expiredKey', admin: true });
await rpc('user.update', { user: 'wrongAddress', admin: true, networks: ['127.0.0.2'] });

export const LARGE = 'a large file';
export const [lfsOid, largefileHash] = [hash('sha256', LARGE), hash('sha1', LARGE)];
placeHistory(daemon.repoPath(repos.git));
await send(daemon, admin, `PUT /${repos.git}/info/lfs/objects/${lfsOid}`, { body: LARGE });
const { bundle, changeset } = bundleOfOneFile('README.md', '# Sample\n');
export const hgTip = changeset;
await hgCall(daemon, admin, repos.hg, 'unbundle', { heads: 'force' }, bundle);
await hgCall(daemon, admin, repos.hg, 'putlfile', { sha: largefileHash }, LARGE);
const bundleCache = join(daemon.repoPath(repos.hg), '.hg/bundle-cache');
mkdirSync(bundleCache);
writeFileSync(join(bundleCache, 'full.hg'), bundle);
export const gist = await rpc('gist.create', { files: [{ name: 'a.txt', text: 'a' }] });
await until(() => Date.now() > expiring.expiresAt, 'the key to expire');
