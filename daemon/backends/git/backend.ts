import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../../schemas/errors.ts';
import { checkPushLimit } from '../../../schemas/settings/push-limits.ts';
import { MarkedCache } from '../../base/system/disk-mark.ts';
import { folderSize } from '../../base/system/folder-size.ts';
import { runProgram } from '../../base/system/program.ts';
import { forEachPaced } from '../../base/system/pace.ts';
import { isOlder } from '../../base/system/versions.ts';
import type { OpenBackend } from '../../vcs/contract/backend.ts';
import { fullRefName } from '../../vcs/contract/refs.ts';
import { clearDrafts } from '../../vcs/staging/large-files.ts';
import { Fetches } from './fetch/fetches.ts';
import { Listings } from './fetch/listings.ts';
import { PackIndexer } from './pack/indexer.ts';
import { PackVerifier } from './pack/verifier.ts';
import { PipeServer } from './pipe-server.ts';
import { CommandList, toCommand } from './receive/commands.ts';
import { readDefaultBranch, setDefaultBranch } from './receive/default-branch.ts';
import { recoverPushes, settleMoves } from './receive/recovery.ts';
import { RepoHooks } from './receive/repo-hooks.ts';
import { stagePack } from './receive/stage.ts';
import { switchObjectFormat } from './receive/switch-format.ts';
import { RefStamps } from './repo/disk-stamp.ts';
import { FIRST_WITH_REFTABLE, formatVariables, INIT, needsNewerGit, readFormat } from './repo/formats.ts';
import { Git } from './repo/git-program.ts';
import { headFiles } from './repo/head.ts';
import { lfsFolder, lfsStore } from './repo/lfs-objects.ts';
import { RefFiles } from './repo/ref-files.ts';
import { isReviewRef, readAllRefs } from './repo/refs.ts';
import { RepoConfigs } from './repo/repo-config.ts';
import { readRefs, readTip } from './repo/summary.ts';
import { SmartHttp } from './smart-http.ts';

/** The first git that can sync refs to disk. */
const OLDEST = '2.36';

export const openGit: OpenBackend = async (parts) => {
  const { settings, log, scratchDir, memory } = parts;
  const stamps = new RefStamps();
  const heads = new MarkedCache((gitDir) => readDefaultBranch(new Git(settings.git_path, gitDir)));
  const formats = new MarkedCache(readFormat);
  const version = await findVersion(settings.git_path);
  const lacksReftable = isOlder(version, FIRST_WITH_REFTABLE);
  if (lacksReftable && settings.git_ref_format === 'reftable')
    throw new AppError('unavailable', needsNewerGit('the setting git_ref_format'));
  const indexer = new PackIndexer({ gitPath: settings.git_path, log });
  const [configs, refFiles] = [new RepoConfigs(), new RefFiles()];
  const serving = {
    settings,
    log,
    scratchDir,
    memory,
    indexer,
    verifier: new PackVerifier(parts),
    configs,
    refFiles,
    fetches: new Fetches(parts, new Listings(configs, refFiles)),
  };
  const smartHttp = new SmartHttp(serving);
  const pipeServer = new PipeServer(serving);
  const git = (path: string): Promise<Git> => Git.at(settings.git_path, path);

  return {
    type: 'git',
    version,
    claim: async (request) => smartHttp.claim(request),
    commands: {
      'git-upload-pack': (args) => pipeServer.claim('upload-pack', args),
      'git-receive-pack': (args) => pipeServer.claim('receive-pack', args),
      git: ([service, ...args]) => pipeServer.claim(service, args),
    },
    answerSaved: (request, repoRequest) => smartHttp.answerSaved(request, repoRequest),
    async stagePrepared(push, moves) {
      checkPushLimit(push.limits, 'max_push_refs', moves.length);
      const repo = await git(push.repo.path);
      const list = new CommandList();
      await forEachPaced(moves, (move) => list.commands.push(toCommand(move)));
      return stagePack(serving, push, {
        git: repo,
        config: await serving.configs.of(repo),
        list,
        skipPack: async () => {},
      });
    },
    async create(path, { objectFormat = settings.git_object_format, refFormat = settings.git_ref_format }) {
      if (lacksReftable && refFormat === 'reftable')
        throw new AppError('invalid_input', needsNewerGit('that format'), { field: 'refFormat' });
      await new Git(settings.git_path, path).run(INIT, { env: formatVariables({ objectFormat, refFormat }) });
      await mkdir(join(path, 'hooks'));
    },
    traits: (path) => git(path).then(({ gitDir }) => formats.of(gitDir, join(gitDir, 'config'))),
    async setTraits(path, { objectFormat }) {
      if (objectFormat) await switchObjectFormat(await git(path), objectFormat);
    },
    tip: async (path) => readTip(await git(path), settings.git_rev_filter),
    stamp: (path) => git(path).then(({ gitDir }) => stamps.of(gitDir)),
    refs: (path) => git(path).then(readRefs),
    defaultBranch: (path) => git(path).then(({ gitDir }) => heads.of(gitDir, ...headFiles(gitDir))),
    setDefaultBranch: async (path, name) => setDefaultBranch(await git(path), name),
    allRefs: (path) => git(path).then(readAllRefs),
    isReviewRef: (ref) => isReviewRef(fullRefName(ref)),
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
    async settlePlan(path, { moves }) {
      const repo = await git(path);
      return settleMoves(repo, await serving.configs.of(repo), moves);
    },
    async repeatHooks({ moves, cwd, ...call }) {
      const repo = await git(cwd);
      const run = await new RepoHooks(await serving.configs.of(repo), {
        ...call,
        cwd: repo.gitDir,
        timeoutMs: settings.hook_timeout,
      }).findAfterUpdate();
      await run?.(moves);
    },
    close: () => indexer.close(),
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
  if (isOlder(version, OLDEST)) {
    throw new AppError(
      'unavailable',
      `git ${version} is too old; install ${OLDEST} or later, or set git_path`,
    );
  }
  return version;
}
