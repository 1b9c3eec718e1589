import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { exists } from '../../../base/system/files.ts';
import { linkFiles } from '../../../base/system/link-files.ts';
import type { RemoteSource, Source, Transfer } from '../../../vcs/contract/transfer.ts';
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

    async pull(source, target, work) {
      const hg = await HgClient.open(hg_path, work, target.pushUrl);
      const staged = join(work.stagingDir, 'pulled');
      await hg.run(['clone', '--noupdate', '--', target.path, staged]);
      const before = await readState(hg, staged);
      if (isSubversion(source)) {
        await convert(hg, source, staged, work);
      } else {
        const { location, proxy } = reach(source);
        await hg.run(['pull', '-R', staged, '--', location], { proxy, blame: 'remote_failed' });
      }
      const after = await readState(hg, staged);
      if (isDeepStrictEqual(before, after)) return;
      const moved = [...after.bookmarks].filter(([name, node]) => before.bookmarks.get(name) !== node);
      // Here `--force` only allows new heads. `--rev` keeps `--bookmark` from narrowing the push.
      const options = ['--force', '--rev=head()', ...moved.map(([name]) => `--bookmark=${name}`)];
      await hg.run(['push', '-R', staged, ...options, 'target'], { blame: 'conflict' });
    },
  };
}

/** Differs after any pull that brought something. */
async function readState(
  hg: HgClient,
  path: string,
): Promise<{ lines: string[]; bookmarks: Map<string, string> }> {
  const revisions = 'sort(heads(all()) + heads(public()) + bookmark() + obsolete())';
  const lines = await hg.log(
    path,
    revisions,
    '{node} {phase}{obsolete}{bookmarks % " {bookmark|urlescape}"}',
  );
  const bookmarks = lines.flatMap((line) => {
    const [node = '', , ...names] = line.split(' ');
    return names.map((name) => [decodeURIComponent(name), node] as const);
  });
  return { lines, bookmarks: new Map(bookmarks) };
}
