import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { exists } from '../../../base/system/files.ts';
import { linkFiles } from '../../../base/system/link-files.ts';
import { programFailure } from '../../../base/system/supervised.ts';
import type { Transfer } from '../../../vcs/contract/transfer.ts';
import { shareObjects } from '../repo/lfs-objects.ts';
import { GitClient } from './client.ts';

const BRANCHES_AND_TAGS = ['refs/heads/*:refs/heads/*', 'refs/tags/*:refs/tags/*'];
const FETCH = ['fetch', '--progress', '--no-tags', '--no-write-fetch-head', 'source', ...BRANCHES_AND_TAGS];
const NAMED_REFUSALS = 10;

export function gitTransfer({ git_path }: Settings): Transfer {
  return {
    schemes: ['http', 'https', 'git'],
    claims: (url) => url.protocol === 'git:' || /\.git\/?$/.test(url.pathname),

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
        await copy(git, await gitDirOf(source.path), path);
      } else {
        const options = ['--bare', '--progress', '--template=', '--reject-shallow', '--origin=gateway'];
        await git.run(undefined, ['clone', ...options, '--', source.url, path], 'remote_failed');
        await git.run(path, ['config', '--remove-section', 'remote.gateway']);
      }
      await mkdir(join(path, 'hooks'));
    },

    async pull(source, target, work) {
      const git = await GitClient.open(git_path, work, source, target.pushUrl);
      const [staged, targetDir] = [join(work.stagingDir, 'pulled'), await gitDirOf(target.path)];
      await initLike(git, targetDir, staged);
      // Borrowing the target's objects makes git ask only for what is new.
      await writeFile(join(staged, 'objects/info/alternates'), `${join(targetDir, 'objects')}\n`);
      await git.run(staged, FETCH, 'remote_failed');
      if ('path' in source) await shareObjects(await gitDirOf(source.path), targetDir);
      if (await git.run(staged, ['for-each-ref', '--count=1']))
        await push(git, staged, targetDir, target.force);
    },
  };
}

async function gitDirOf(path: string): Promise<string> {
  return (await exists(join(path, '.git/HEAD'))) ? join(path, '.git') : path;
}

async function initLike(git: GitClient, model: string, path: string): Promise<void> {
  const format = await git.run(model, ['rev-parse', '--show-object-format']);
  await git.run(path, ['init', '--bare', '--quiet', '--template=', `--object-format=${format}`]);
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
  await shareObjects(from, to);
  await git.run(to, ['pack-refs', '--all']);
  await writeFile(join(to, 'HEAD'), await readFile(join(from, 'HEAD')));
}

async function push(git: GitClient, staged: string, targetDir: string, force: boolean): Promise<void> {
  const options = ['--porcelain', '--progress', ...(force ? ['--force'] : [])];
  const { exitCode, stdout, stderr } = await git.attempt(staged, [
    'push',
    ...options,
    'target',
    ...BRANCHES_AND_TAGS,
  ]);
  if (exitCode === 0) return;
  // A refused ref reads `!`, `from:to` and the reason, with tabs between.
  const refused = [...stdout.toString().matchAll(/^!\t([^:]+):\S+\t(.*)$/gm)];
  if (refused.length === 0) throw programFailure('cannot store what was pulled', stderr, 'conflict');
  const problems: string[] = [];
  for (const [, ref = '', reason = ''] of refused) {
    if (!reason.startsWith('[rejected]')) problems.push(`${ref}: ${reason.replace(/^\[.*?\] \(|\)$/g, '')}`);
    else if (!(await isAhead(git, staged, targetDir, ref)))
      problems.push(`${ref} has diverged; pull with force to overwrite it`);
    if (problems.length === NAMED_REFUSALS) break;
  }
  if (problems.length > 0)
    throw new AppError('conflict', `some refs were not updated: ${problems.join('; ')}`);
}

/** Whether our branch already holds all of the source's. */
async function isAhead(git: GitClient, staged: string, targetDir: string, ref: string): Promise<boolean> {
  if (!ref.startsWith('refs/heads/')) return false;
  const ours = (await git.attempt(targetDir, ['rev-parse', '--verify', ref])).stdout.toString().trim();
  return (await git.attempt(staged, ['merge-base', '--is-ancestor', ref, ours])).exitCode === 0;
}
