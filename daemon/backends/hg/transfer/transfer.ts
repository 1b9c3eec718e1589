import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { exists } from '../../../base/system/files.ts';
import { linkFiles } from '../../../base/system/link-files.ts';
import type { LargeFile } from '../../../vcs/contract/push.ts';
import type { RemoteSource, Source, Transfer } from '../../../vcs/contract/transfer.ts';
import { largefileStore } from '../protocol/largefiles.ts';
import { HgClient } from './client.ts';
import { convert } from './subversion.ts';

const isSubversion = (source: Source): source is RemoteSource =>
  'scheme' in source && source.scheme.startsWith('svn');

const reach = (source: Source): { location: string; proxy?: string | undefined } =>
  'path' in source ? { location: source.path } : { location: source.url, proxy: source.proxy };

export function hgTransfer({ hg_path }: Settings): Transfer {
  return {
    schemes: ['http', 'https', 'svn', 'svn+http', 'svn+https'],
    claims: (url) => url.protocol.startsWith('svn'),

    async recognize(path) {
      if (!(await exists(join(path, '.hg')))) return undefined;
      const hgrc = await readFile(join(path, '.hg/hgrc'), 'utf8').catch(() => '');
      const web = hgrc.split(/^(?=\[)/m).find((section) => section.startsWith('[web]'));
      return { description: /^description[ \t]*=(.*)/m.exec(web ?? '')?.[1] ?? '' };
    },

    async clone(source, path, work) {
      const hg = await HgClient.open(hg_path, work);
      if (isSubversion(source)) {
        await hg.run(['init', '--', path]);
        return convert(hg, source, path, work);
      }
      const { location, proxy } = reach(source);
      // A local clone is made of hard links, which Mercurial breaks before it writes to a file.
      // Without --pull, a remote could choose a stream clone, whose files nobody checks.
      const checking = 'path' in source ? [] : ['--pull'];
      await hg.run(['clone', ...checking, '--noupdate', '--', location, path], {
        proxy,
        blame: 'remote_failed',
      });
      await rm(join(path, '.hg/hgrc'), { force: true });
      if ('path' in source)
        await linkFiles(join(source.path, '.hg/largefiles'), join(path, '.hg/largefiles'), /^[\da-f]{40}$/);
    },

    measure: async (path, work) => (await HgClient.open(hg_path, work)).ask('measure', { path }),

    async hookEnvFor(path, work) {
      const hg = await HgClient.open(hg_path, work);
      const [first, last = first] = await hg.log(path, 'first(all()) + last(all())', '{node}');
      return { HG_SOURCE: 'clone', ...(first && last && { HG_NODE: first, HG_NODE_LAST: last }) };
    },

    async fetch(source, target, work) {
      const hg = await HgClient.open(hg_path, work);
      const staged = join(work.stagingDir, 'pulled');
      await hg.run(['clone', '--noupdate', '--', target.path, staged]);
      const before = await hg.ask<unknown>('state', { path: staged });
      if (isSubversion(source)) {
        await convert(hg, source, staged, work);
      } else {
        const { location, proxy } = reach(source);
        await hg.run(['pull', '-R', staged, '--', location], { proxy, blame: 'remote_failed' });
        if (target.prune) {
          const { kind, name } = target.defaultBranch;
          const order = { path: staged, location, kept: kind === 'bookmark' ? name : null };
          await hg.ask('prune', order, { proxy, blame: 'remote_failed' });
        }
      }
      const data = join(work.stagingDir, 'pulled.hg');
      const bundled = await hg.ask<{ largefiles: string[] } | null>('bundle', {
        path: staged,
        before,
        output: data,
      });
      // While its hard links exist, the push would copy each file that it appends to.
      await rm(staged, { recursive: true });
      if (!bundled) return { change: undefined, diverged: [] };
      const files = 'path' in source ? await largefilesIn(source.path, bundled.largefiles) : [];
      return { change: { data, moves: [], largeFiles: () => Promise.resolve(files) }, diverged: [] };
    },
  };
}

/** Those of these that the repository holds. */
async function largefilesIn(repoPath: string, digests: string[]): Promise<LargeFile[]> {
  const store = largefileStore(repoPath);
  const files: LargeFile[] = [];
  for (const digest of digests)
    if (await exists(store.pathOf(digest))) files.push({ digest, path: store.pathOf(digest) });
  return files;
}
