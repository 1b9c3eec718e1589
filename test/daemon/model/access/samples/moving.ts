import { serveHttp } from '../../../features/changing/remotes/support.ts';
import { SSH_ON } from '../../../features/changing/ssh/support.ts';
import { idFrom } from '../scenes.ts';

export const settings = SSH_ON;

const silentUrl = await serveHttp(() => {});
const mirror = idFrom('mirror.create', ({ make, params }) => ({
  repo: params.repo,
  url: `${make.upstream}-${make.name()}`,
}));

/** It fails, since the daemon is no forge. */
function forge({ daemon, make }) {
  make.noteSecrets('opens-the-forge');
  return { url: daemon.url, owner: 'acme', token: 'opens-the-forge' };
}

export const byMethod = {
  'mirror.update': mirror,
  'mirror.sync': mirror,
  'mirror.delete': mirror,
  async 'mirror.list'(scene) {
    await mirror(scene);
  },
  'forge.import': forge,
  'forge.getImport': idFrom('forge.import', forge),
  'forge.listImportedRepos': idFrom('forge.import', forge),
  'remote.prepareSsh': async ({ daemon }) => ({
    url: `ssh://git@127.0.0.1:${(await daemon.rpc('site.getSsh')).server.port}/upstream`,
  }),
  async 'job.cancel'({ daemon, caller, make }) {
    await daemon.rpc('user.update', { user: caller.id, rights: { createRepo: true } });
    return {
      id: (await daemon.rpc('repo.import', { url: silentUrl, name: make.name(), wait: false }, caller)).jobId,
    };
  },
  async 'fileLock.release'({ daemon, caller, params }) {
    await daemon.rpc('repo.grant', { repo: params.repo, user: caller.id, level: 'write' });
    await daemon.rpc('fileLock.create', params, caller);
  },
};

export const openToReaders = ['job.cancel', 'remote.prepareSsh'];

/** Public keys only. */
export const returnsSecret = [
  ...['create', 'list', 'sync', 'update'].map((name) => `mirror.${name}`),
  'remote.prepareSsh',
  'repo.getRemote',
  'repo.setRemote',
];
