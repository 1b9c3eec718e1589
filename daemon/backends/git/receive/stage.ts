import { join } from 'node:path';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Budget } from '../../../base/system/budget.ts';
import type { Log } from '../../../base/system/log.ts';
import { callerOf, type Push, type StagedHistory } from '../../../vcs/contract/push.ts';
import { withinQuota } from '../../../vcs/staging/within-quota.ts';
import type { PackIndexer } from '../pack/indexer.ts';
import { incomingPack } from '../pack/pack-files.ts';
import type { IndexedPack, PackRequest } from '../pack/request.ts';
import type { PackVerifier } from '../pack/verifier.ts';
import type { Git } from '../repo/git-program.ts';
import { readHead } from '../repo/head.ts';
import type { RefFiles } from '../repo/ref-files.ts';
import type { RefSnapshot } from '../repo/ref-snapshot.ts';
import type { RepoConfig, RepoConfigs } from '../repo/repo-config.ts';
import type { CommandList } from './commands.ts';
import { Quarantine } from './quarantine.ts';
import { checkCommands, checkFastForwards, checkProtections, checkTips } from './ref-rules.ts';
import { optionVariables, RepoHooks } from './repo-hooks.ts';
import { StagedPack } from './staged-pack.ts';
import { followSymbolicRefs } from './symbolic-refs.ts';
import { checkWorkTrees } from './work-trees.ts';

const MOST_REF_IDS = 500;
/** Refs that were read this short a time ago need no second reading: what they reach cannot have been pruned since. */
const TRUSTED_MS = 1000;

export interface PackParts {
  settings: Settings;
  log: Log;
  memory: Budget;
  indexer: PackIndexer;
  verifier: PackVerifier;
  configs: RepoConfigs;
  refFiles: RefFiles;
}

export interface Incoming {
  git: Git;
  config: RepoConfig;
  list: CommandList;
  /** Reads past a pack that is not needed. */
  skipPack(): Promise<void>;
  onProgress?: PackRequest['onProgress'];
}

/** Checks the commands, and indexes the pack in `push.body` into a quarantine. */
export async function stagePack(parts: PackParts, push: Push, incoming: Incoming): Promise<StagedHistory> {
  const { git, config, list } = incoming;
  const [refs, readAt] = [await parts.refFiles.read(git.gitDir, config), performance.now()];
  await followSymbolicRefs(list, git, refs);
  const head = refs ? refs.targetOf('HEAD') : await readHead(git);
  await checkCommands(list, config, head);
  await checkProtections(list, push.guard());
  const workTrees = await checkWorkTrees(list, git, config);
  await list.enforceAtomicity();
  if (!list.hasPending) {
    await incoming.skipPack();
    return { apply: () => list.refused() };
  }

  await push.recordIntent();
  const quarantine = new Quarantine(git.gitDir, push.id);
  push.defer(() => quarantine.remove());
  await quarantine.create();
  push.stagesInto(incomingPack(join(quarantine.dir, 'pack')));
  const refIds = nearestRefIds(list, refs);
  const readRefIds = async (): Promise<string[]> =>
    performance.now() - readAt < TRUSTED_MS
      ? refIds
      : nearestRefIds(list, await parts.refFiles.read(git.gitDir, config));
  const pack = await takePack(parts, push, incoming, quarantine, readRefIds);

  push.report('checking');
  if (pack) await checkTips(list, pack);
  await checkFastForwards(list, git, quarantine.env, config);
  await list.enforceAtomicity();
  if (pack?.packName && list.hasPending)
    await parts.verifier.before(
      git,
      join(quarantine.dir, 'pack', pack.packName),
      { env: quarantine.env, signal: push.signal },
      config.strictOption,
    );

  const hookEnv = { ...optionVariables(list.options), GIT_DIR: git.gitDir };
  const hooks = new RepoHooks(config, {
    cwd: git.gitDir,
    env: { ...push.hookEnv, ...hookEnv },
    timeoutMs: parts.settings.hook_timeout,
    onOutput: (bytes) => push.say(bytes),
  });
  const staged = new StagedPack(parts, push, {
    git,
    config,
    list,
    head,
    quarantine,
    pack,
    hooks,
    hookEnv,
    workTrees,
  });
  return {
    files: pack?.packName && list.hasPending ? quarantine.pathsOf(pack.packName, 'staged') : [],
    review: (judge) => staged.review(judge),
    apply: (turn) => staged.apply(turn),
    runOwnHooks: await hooks.findAfterUpdate(),
  };
}

/** A push of deletions alone has no pack. */
async function takePack(
  { indexer, memory }: PackParts,
  push: Push,
  incoming: Incoming,
  quarantine: Quarantine,
  readRefIds: PackRequest['readRefIds'],
): Promise<IndexedPack | undefined> {
  const { git, config, list } = incoming;
  const tips = await list.tips();
  if (tips.length === 0) {
    await incoming.skipPack();
    return undefined;
  }

  const pack = await memory.use(callerOf(push.pusher), (share) =>
    indexer.index({
      source: withinQuota(push),
      gitDir: git.gitDir,
      quarantineDir: quarantine.dir,
      objectFormat: config.objectFormat,
      tips,
      readRefIds,
      limits: push.limits,
      declaredSize: push.declaredSize,
      memory: share,
      takeMemory: (claim, signal) => push.queued(share.take(claim, signal), 'push_memory'),
      checkDisk: () => push.checkDisk(),
      signal: push.signal,
      onProgress: (phase, done, total) => {
        push.report(phase, done, total);
        incoming.onProgress?.(phase, done, total);
      },
    }),
  );
  for (const warning of pack.warnings) push.say(`warning: ${warning}`);
  return pack;
}

/** The values of the refs that the push moves, of HEAD, and of the first few others. */
function nearestRefIds(list: CommandList, refs: RefSnapshot | undefined): string[] {
  if (!refs) return [];
  const named = [...list.commands.slice(0, 2).map(({ ref }) => ref), 'HEAD'].map((name) =>
    refs.resolve(name),
  );
  const [others = []] = refs.slices();
  return [...new Set([...named, ...others.slice(0, MOST_REF_IDS)].flatMap((ref) => ref?.id || []))];
}
