import { mkdir, readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { exists } from '../../../base/system/files.ts';
import { linkFiles } from '../../../base/system/link-files.ts';
import type { Transfer } from '../../../vcs/contract/transfer.ts';
import { shareLargeFiles } from '../../../vcs/large-files/links.ts';
import { adoptDefaultBranch, pointHeadAt } from '../receive/default-branch.ts';
import { optionVariables } from '../receive/repo-hooks.ts';
import { Git, gitDirOf } from '../repo/git-program.ts';
import { readHead } from '../repo/head.ts';
import { lfsStore } from '../repo/lfs-objects.ts';
import { isArgument } from '../repo/ref-name.ts';
import { listBranches } from '../repo/refs.ts';
import { GitClient } from './client.ts';
import { forgeReader } from './forge-reader.ts';
import { initBorrowing, initLike } from './init.ts';
import { prepareMirror } from './prepare-mirror.ts';
import { preparePull } from './prepare-pull.ts';

const BRANCHES_AND_TAGS = ['refs/heads/*:refs/heads/*', 'refs/tags/*:refs/tags/*'];
const FETCH = ['fetch', '--progress', '--no-tags', '--no-write-fetch-head', 'source', ...BRANCHES_AND_TAGS];

export function gitTransfer({ git_path, git_object_format, git_ref_format }: Settings): Transfer {
  return {
    schemes: ['http', 'https', 'ssh', 'git'],
    mirrorSchemes: ['http', 'https', 'ssh'],
    lfsUrlOf: (url) => `${url.replace(/(\.git)?\/?$/, '')}.git/info/lfs`,
    claims: (url) => url.protocol === 'git:' || /\.git\/?$/.test(url.pathname),

    forge: forgeReader(git_path),

    async recognize(path) {
      const gitDir = await gitDirOf(path);
      const found = await Promise.all(['HEAD', 'objects', 'refs'].map((name) => exists(join(gitDir, name))));
      if (found.includes(false)) return undefined;
      const description = await readFile(join(gitDir, 'description'), 'utf8').catch(() => '');
      return { description: description.startsWith('Unnamed repository') ? '' : description };
    },

    async clone(source, path, work) {
      const git = await GitClient.open(git_path, work, source);
      if ('path' in source) {
        const origin = await Git.at(git_path, source.path);
        await copy(git, origin.gitDir, path);
        await copyHead(origin, new Git(git_path, path));
      } else {
        const options = ['--bare', '--progress', '--template=', '--reject-shallow', '--origin=source'];
        // A remote that says which hash it uses has its way.
        await git
          .making({ objectFormat: git_object_format, refFormat: git_ref_format })
          .run(undefined, ['clone', ...options, '--', source.url, path], 'remote_failed');
        await git.run(path, ['config', '--remove-section', 'remote.source']);
      }
      await mkdir(join(path, 'hooks'));
    },

    async measure(path, work) {
      const git = await GitClient.open(git_path, work, { path });
      const sums = { objects: 0, expandedBytes: 0 };
      await git.eachLine(
        path,
        ['cat-file', '--batch-all-objects', '--unordered', '--batch-check=%(objectsize)'],
        (line) => {
          if (!/^\d+$/.test(line)) return false;
          sums.objects++;
          sums.expandedBytes += Number(line);
          return true;
        },
      );
      return sums;
    },

    // A repository with the objects but no refs, as during a first push.
    async hookEnvFor(path, work) {
      const empty = join(work.stagingDir, 'without-refs');
      await initLike(await GitClient.open(git_path, work, { path }), path, empty);
      return { ...optionVariables([]), GIT_DIR: empty, GIT_OBJECT_DIRECTORY: join(path, 'objects') };
    },

    async fetch(source, target, work) {
      const git = await GitClient.open(git_path, work, source);
      const [staged, targetDir] = [join(work.stagingDir, 'pulled'), await gitDirOf(target.path)];
      // That makes git ask only for what is new.
      await initBorrowing(git, targetDir, staged);
      await git.run(staged, FETCH, 'remote_failed');
      const pull = { fetched: new Git(git_path, staged), target: new Git(git_path, targetDir) };
      return preparePull(pull, target, work);
    },

    async prepareMirror(mirror, { path, withAllPointers }, work) {
      const client = await GitClient.open(git_path, work, mirror);
      const [staged, gitDir] = [join(work.stagingDir, 'mirrored'), await gitDirOf(path)];
      await initBorrowing(client, gitDir, staged);
      const repos = { own: new Git(git_path, gitDir), snapshot: new Git(git_path, staged) };
      return prepareMirror(client, repos, withAllPointers, work.signal);
    },
  };
}

async function copyHead(from: Git, to: Git): Promise<void> {
  const head = await readHead(from);
  if (head && isArgument(head)) return pointHeadAt(to, head);
  // It is detached, or its branch cannot be a program's argument.
  await adoptDefaultBranch(to, await listBranches(to), undefined);
}

/**
 * Hard links take no room, and outlast the origin's deletion and repacking. The fetch then proves the
 * history complete, and brings whatever a push or a repack made the linking miss.
 */
async function copy(git: GitClient, from: string, to: string): Promise<void> {
  await initLike(git, from, to);
  for (const folder of await readdir(join(from, 'objects'))) {
    if (/^[\da-f]{2}$/.test(folder))
      await linkFiles(join(from, 'objects', folder), join(to, 'objects', folder), /^[\da-f]+$/);
  }
  const packDir = join(to, 'objects/pack');
  const files = new Set(await linkFiles(join(from, 'objects/pack'), packDir, /^pack-\w+\.(pack|idx)$/));
  for (const file of files) {
    const partner = file.replace(/\.\w+$/, (ending) => (ending === '.idx' ? '.pack' : '.idx'));
    if (!files.has(partner)) await rm(join(packDir, file));
  }
  await git.run(to, [...FETCH, '--update-shallow']);
  // After the refs, since a client uploads these before the commits that use them.
  await shareLargeFiles(lfsStore(from), lfsStore(to));
  await git.run(to, ['pack-refs', '--all']);
}
