import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { exists } from '../../../base/system/files.ts';
import type { Pointer } from '../../../vcs/contract/large-files.ts';
import type { Fetched, RemoteSource, Source, Transfer } from '../../../vcs/contract/transfer.ts';
import { shareLargeFiles } from '../../../vcs/large-files/links.ts';
import { readHgrc } from '../hgrc.ts';
import { largeFileStore } from '../protocol/large-file-store.ts';
import { hgrcOf, readPhases, writePhases } from '../publishing.ts';
import { HgClient } from './client.ts';
import { convert } from './subversion.ts';

const isSubversion = (source: Source): source is RemoteSource =>
  'scheme' in source && source.scheme.startsWith('svn');

const locationOf = (source: Source): { location: string; remote?: RemoteSource } =>
  'path' in source ? { location: source.path } : { location: source.url, remote: source };

interface PushPlan {
  heads: string[];
  pointers: Pointer[];
  /** We have drafts, and the other server publishes what it gets. */
  publishesDrafts: boolean;
  /** How many changesets, of topics or on top of them, stay here for that reason. */
  heldBack: number;
}

function draftsWarning({ publishesDrafts, heldBack }: PushPlan): string | undefined {
  if (!publishesDrafts) return undefined;
  const outcome = heldBack > 0 ? 'it gets no topic until that is merged' : 'our drafts are public there';
  return `the other repository is publishing, so ${outcome}; make it non-publishing`;
}

const blame = 'remote_failed';
const NOTHING_NEW: Fetched = { change: undefined, diverged: [], pointers: () => Promise.resolve([]) };

export function hgTransfer({ hg_path, hg_config }: Settings): Transfer {
  /** hg reads no repository's hgrc here, and would take each for one that publishes its drafts. */
  const keepingDrafts = async (source: Source): Promise<string[]> =>
    'path' in source && !(await readPhases(hg_config, source.path)).publishing
      ? ['--config=phases.publish=no']
      : [];

  return {
    schemes: ['http', 'https', 'ssh', 'svn', 'svn+http', 'svn+https'],
    mirrorSchemes: ['http', 'https', 'ssh'],
    lfsUrlOf: (url) => `${url.replace(/\/$/, '')}/.git/info/lfs`,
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
      const { location, remote } = locationOf(source);
      // A local clone is made of hard links, which Mercurial breaks before it writes to a file.
      // Without --pull, a remote could choose a stream clone, whose files nobody checks.
      const checking = 'path' in source ? [] : ['--pull'];
      await hg.run(
        ['clone', ...checking, ...(await keepingDrafts(source)), '--noupdate', '--', location, path],
        { remote, blame },
      );
      // With a file, even an empty one, a stock hg turns on the extensions that the repository needs.
      await writeFile(hgrcOf(path), '');
      if (!('path' in source)) return hg.ask('format', { path });
      const phases = await readPhases(hg_config, source.path);
      if (!phases.publishing || phases.hasEvolution) await writePhases(path, phases);
      await shareLargeFiles(largeFileStore(source.path), largeFileStore(path));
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
        const { location, remote } = locationOf(source);
        // A server may hide topics from a client without that extension.
        const topics = (await readPhases(hg_config, target.path)).hasEvolution
          ? ['--config=extensions.topic=']
          : [];
        await hg.run(['pull', ...topics, ...(await keepingDrafts(source)), '-R', staged, '--', location], {
          remote,
          blame,
        });
        if (target.prune) {
          const { kind, name } = target.defaultBranch;
          const order = { path: staged, location, kept: kind === 'bookmark' ? name : null };
          await hg.ask('prune', order, { remote, blame });
        }
      }
      const data = join(work.stagingDir, 'pulled.hg');
      const pointers = await hg.ask<Pointer[] | null>('bundle', {
        path: staged,
        before,
        output: data,
      });
      // While its hard links exist, the push would copy each file that it appends to.
      await rm(staged, { recursive: true });
      if (!pointers) return NOTHING_NEW;
      return { change: { data, moves: [] }, diverged: [], pointers: () => Promise.resolve(pointers) };
    },

    async fetchLargefiles(remote, order, work) {
      if (remote.scheme.startsWith('svn')) return;
      const hg = await HgClient.open(hg_path, work);
      await hg.ask('download', { ...order, location: remote.url }, { remote, blame });
    },

    async prepareMirror(remote, { path, withAllPointers }, work) {
      const hg = await HgClient.open(hg_path, work);
      const ask = <Answer>(task: string, order: object): Promise<Answer> =>
        hg.ask(task, { ...order, path, location: remote.url }, { remote, blame });
      const keepsDrafts = !(await readPhases(hg_config, path)).publishing;
      const plan = await ask<PushPlan>('plan', { withAllPointers, keepsDrafts });
      const { heads, pointers } = plan;
      return {
        pointers,
        warning: draftsWarning(plan),
        async send(digests) {
          if (heads.length > 0) await ask('push', { heads, digests });
        },
      };
    },
  };
}
