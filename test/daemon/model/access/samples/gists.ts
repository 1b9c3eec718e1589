const files = [{ name: 'a.txt', text: 'a' }];

async function ownGist({ daemon, caller }) {
  return { gist: (await daemon.rpc('gist.create', { files, type: 'private' }, caller)).accessId };
}

export const byMethod = {
  'gist.create': () => ({ files }),
  'gist.get': ownGist,
  'gist.getById': async ({ daemon, caller }) => ({
    id: (await daemon.rpc('gist.create', { files }, caller)).id,
  }),
  'gist.getFile': async (scene) => ({ ...(await ownGist(scene)), name: 'a.txt' }),
  'gist.open': ownGist,
  'gist.listRevisions': ownGist,
  'gist.update': ownGist,
  'gist.delete': ownGist,
};

export const openToReaders = ['gist.create', 'gist.update', 'gist.delete'];
