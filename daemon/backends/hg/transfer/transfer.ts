import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { exists } from '../../../base/system/files.ts';
import { linkFiles } from '../../../base/system/link-files.ts';
import type { LargeFile } from '../../../vcs/contract/push.ts';
import type { RemoteSource, Source, Transfer } from '../../../vcs/contract/transfer.ts';
import { readHgrc } from '../hgrc.ts';
import { largefileStore } from '../protocol/largefiles.ts';
import { hgrcOf, readPhases, writePhases } from '../publishing.ts';
import { HgClient } from './client.ts';
import { convert } from './subversion.ts';

const isSubversion = (source: Source): source is RemoteSource =>
  'scheme' in source && source.scheme.startsWith('svn');

const reach = (source: Source): { location: string; proxy?: string | undefined } =>
  'path' in source ? { location: source.path } : { location: source.url, proxy: source.proxy };

export function hgTransfer({ hg_path, hg_config }: Settings): Transfer {
  /** hg reads no repository's hgrc here, and would take each for one that publishes its drafts. */
  const keepingDrafts = async (source: Source): Promise<string[]> =>
    'path' in source && !(await readPhases(hg_config, source.path)).publishing
      ? ['--config=phases.publish=no']
      : [];

  return {
    schemes: ['http', 'https', 'svn', 'svn+http', 'svn+https'],
    claims: (url) => url.protocol.startsWith('svn'),

    async recognize(path) {
      if (!(await exists(join(path, '.hg')))) return undefined;
      return { description: (await readHgrc(hgrcOf(path))).get('web.description') ?? '' };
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
      await hg.run(
        ['clone', ...checking, ...(await keepingDrafts(source)), '--noupdate', '--', location, path],
        {
          proxy,
          blame: 'remote_failed',
        },
      );
      await rm(hgrcOf(path), { force: true });
      if (!('path' in source)) return;
      const phases = await readPhases(hg_config, source.path);
      if (!phases.publishing || phases.hasEvolution) await writePhases(path, phases);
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
      await hg.run(['clone', ...(await keepingDrafts(target)), '--noupdate', '--', target.path, staged]);
      const before = await hg.ask<unknown>('state', { path: staged });
      if (isSubversion(source)) {
        await convert(hg, source, staged, work);
      } else {
        const { location, proxy } = reach(source);
        // A server may hide topics from a client without that extension.
        const topics = (await readPhases(hg_config, target.path)).hasEvolution
          ? ['--config=extensions.topic=']
          : [];
        await hg.run(['pull', ...topics, ...(await keepingDrafts(source)), '-R', staged, '--', location], {
          proxy,
          blame: 'remote_failed',
        });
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
