import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { tempFolder } from './fixtures.ts';
import { git, hg, tryGit, tryHg } from './run.ts';

type Files = Record<string, Buffer | string>;

const hashWith = (algorithm) => (content) => createHash(algorithm).update(content).digest('hex');

function write(dir: string, files: Files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), content);
  }
}

async function gitWithLfs() {
  const dir = tempFolder();
  await git(dir, 'init', '-qb', 'main');
  await git(dir, 'lfs', 'install', '--local');
  return dir;
}

const gitLfs = {
  name: 'Git LFS',
  type: 'git',
  main: 'main',
  hashOf: hashWith('sha256'),
  storedAt: (repoPath, hash) => join(repoPath, 'lfs/objects', hash.slice(0, 2), hash.slice(2, 4), hash),
  async init() {
    const dir = await gitWithLfs();
    write(dir, { '.gitattributes': '*.big filter=lfs -text\n*.png filter=lfs -text\n' });
    return dir;
  },
  /** With `branch`, on a new one. Returns the hash. */
  async commit(dir, files: Files, { branch = '', on = '' } = {}) {
    if (branch || on)
      await git(dir, 'checkout', '-q', ...(branch ? ['-b', branch] : []), ...(on ? [on] : []));
    write(dir, files);
    await git(dir, 'add', '-A');
    await git(dir, 'commit', '-qm', Object.keys(files).join());
    return git(dir, 'rev-parse', 'HEAD');
  },
  tryPush: (dir, url) => tryGit(dir, 'push', '--force', '--all', url),
  /** As a client does that knows nothing of large files. */
  tryPushBare: (dir, url) => tryGit(dir, 'push', '--no-verify', '--all', url),
  /** Checks out that revision. */
  async clone(url, rev) {
    const dir = await gitWithLfs();
    await git(dir, 'remote', 'add', 'origin', url);
    await git(dir, 'fetch', '-q', 'origin', rev);
    await git(dir, 'checkout', '-qB', 'main', 'FETCH_HEAD');
    return dir;
  },
};

/** No clone shares a cache with another, so each file must come from the server. */
function mercurial(extension: 'lfs' | 'largefiles', settings: string) {
  async function init(url?) {
    const dir = tempFolder();
    await hg(dir, 'init');
    const paths = url ? `[paths]\ndefault = ${url}\n` : '';
    const own = `[extensions]\n${extension} =\n[${extension}]\nusercache = ${dir}/.hg/usercache\n${settings}\n`;
    writeFileSync(join(dir, '.hg/hgrc'), own + paths);
    return dir;
  }
  return {
    name: `Mercurial's ${extension}`,
    type: 'hg',
    main: 'default',
    init,
    async commit(dir, files: Files, { branch = '', on = '' } = {}) {
      if (on) await hg(dir, 'update', '-q', on);
      if (branch) await hg(dir, 'branch', '-q', branch);
      write(dir, files);
      for (const name of extension === 'largefiles' ? Object.keys(files) : [])
        await tryHg(dir, 'add', /\.(big|png)$/.test(name) ? '--large' : '--normal', name);
      await hg(dir, 'commit', '-qAm', Object.keys(files).join());
      return hg(dir, 'log', '-r.', '-T{node}');
    },
    tryPush: (dir, url) => tryHg(dir, 'push', '--force', url),
    async clone(url, rev) {
      const dir = await init(url);
      await hg(dir, 'pull', '-q', '-r', rev);
      await hg(dir, 'update', '-q', rev);
      return dir;
    },
  };
}

const largefiles = {
  ...mercurial('largefiles', ''),
  hashOf: hashWith('sha1'),
  storedAt: (repoPath, hash) => join(repoPath, '.hg/largefiles', hash),
  tryPushBare: (dir, url) => tryHg(dir, 'push', '--force', '--lfrev', 'null', url),
};

const hgLfs = {
  ...mercurial('lfs', 'track = **.big | **.png'),
  hashOf: hashWith('sha256'),
  storedAt: (repoPath, hash) => join(repoPath, '.hg/store/lfs/objects', hash.slice(0, 2), hash.slice(2)),
  tryPushBare: (dir, url) => tryHg(dir, 'push', '--force', '--config', 'lfs.url=null://', url),
};

/** The same steps with each stock client and extension. Files that end in `.big` or `.png` are large. */
export const largeFileKinds = [gitLfs, largefiles, hgLfs].map((kind) => ({
  ...kind,
  /** What a new clone finds in a file. */
  read: async (url, rev, path) => readFileSync(join(await kind.clone(url, rev), path)),
  async push(dir, url) {
    const { code, output } = await kind.tryPush(dir, url);
    if (code !== 0) throw new Error(output);
    return output;
  },
}));
