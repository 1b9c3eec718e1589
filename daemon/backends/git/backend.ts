import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../../schemas/errors.ts';
import { folderSize } from '../../base/system/folder-size.ts';
import { runProgram } from '../../base/system/program.ts';
import type { OpenBackend } from '../../vcs/contract/backend.ts';
import { clearDrafts } from '../../vcs/staging/large-files.ts';
import { CloneCache } from './fetch/clone-cache.ts';
import { PackIndexer } from './pack/indexer.ts';
import { PackVerifier } from './pack/verifier.ts';
import { PipeServer } from './pipe-server.ts';
import { recoverPushes } from './receive/recovery.ts';
import { Git } from './repo/git-program.ts';
import { lfsFolder, lfsStore } from './repo/lfs-objects.ts';
import { RepoConfigs } from './repo/repo-config.ts';
import { readRefs, readStamp, readTip } from './repo/summary.ts';
import { SmartHttp } from './smart-http.ts';

/** The first git that can sync refs to disk. */
const OLDEST = '2.36';

export const openGit: OpenBackend = async (parts) => {
  const { settings, log, scratchDir } = parts;
  const version = await findVersion(settings.git_path);
  const indexer = new PackIndexer({ gitPath: settings.git_path, log });
  const serving = {
    settings,
    log,
    scratchDir,
    indexer,
    verifier: new PackVerifier(parts),
    configs: new RepoConfigs(),
    clones: new CloneCache(settings, log, scratchDir),
  };
  const smartHttp = new SmartHttp(serving);
  const pipeServer = new PipeServer(serving);
  const git = (path: string): Promise<Git> => Git.at(settings.git_path, path);

  return {
    type: 'git',
    version,
    claim: async (request) => smartHttp.claim(request),
    claimCommand: (words) => pipeServer.claim(words),
    async create(path, { objectFormat = 'sha1' }) {
      const options = ['--bare', '--quiet', '--template=', `--object-format=${objectFormat}`];
      await new Git(settings.git_path, path).run(['init', ...options]);
      await mkdir(join(path, 'hooks'));
    },
    tip: (path) => git(path).then(readTip),
    stamp: (path) => git(path).then(readStamp),
    refs: (path) => git(path).then(readRefs),
    async size(path) {
      const { gitDir } = await git(path);
      return (await folderSize(join(gitDir, 'objects'), /^tmp_/)) + (await folderSize(lfsFolder(gitDir)));
    },
    largeFiles: async (path) => lfsStore((await git(path)).gitDir),
    async recover(path) {
      const repo = await git(path);
      await recoverPushes(repo, await serving.configs.of(repo));
      await clearDrafts(repo.gitDir);
    },
    close() {
      serving.clones.close();
      return indexer.close();
    },
  };
};

async function findVersion(program: string): Promise<string> {
  const result = await runProgram(program, ['--version']).catch(() => undefined);
  const version = /^git version (\d[\d.]*\d)/.exec(result?.stdout.toString() ?? '')?.[1];
  if (!version)
    throw new AppError(
      'unavailable',
      `\`${program}\` does not run; install the package git, or set git_path`,
    );
  if (version.localeCompare(OLDEST, 'en', { numeric: true }) < 0) {
    throw new AppError(
      'unavailable',
      `git ${version} is too old; install ${OLDEST} or later, or set git_path`,
    );
  }
  return version;
}
