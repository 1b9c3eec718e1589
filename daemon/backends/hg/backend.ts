import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../../schemas/errors.ts';
import { MarkedCache, markOf, stampOf } from '../../base/system/disk-mark.ts';
import { folderSize } from '../../base/system/folder-size.ts';
import type { OpenBackend, Traits } from '../../vcs/contract/backend.ts';
import { clearDrafts, LargeFileIntake } from '../../vcs/staging/large-files.ts';
import { Answers } from './answers.ts';
import { BOOKMARK_FILES, bookmarkFiles, readDefaultBranch } from './default-branch.ts';
import { largeFileStore } from './protocol/large-file-store.ts';
import { claimCommand } from './pipe-session.ts';
import { HgPool } from './process/pool.ts';
import { ProcessEnded } from './process/process.ts';
import { hgrcOf, type Phases, readPhases, setPublishing } from './publishing.ts';
import { BundleIntake } from './receive/intake.ts';
import { repeatHooks, settlePlan } from './receive/recovery.ts';
import { Writes } from './receive/serve-write.ts';
import { Reads } from './serve-read.ts';
import { Wire } from './wire.ts';

/** The changesets, what hides some of them, and the bookmarks. */
const STAMPED_FILES = ['store/00changelog.i', 'store/phaseroots', 'store/obsstore', ...BOOKMARK_FILES];

export const openMercurial: OpenBackend = async (parts) => {
  const { settings } = parts;
  // Mercurial removes the empty parents of a temporary folder, as after a stream clone.
  await writeFile(join(parts.scratchDir, '.keep'), '');
  const knownPhases = new MarkedCache((path) => readPhases(settings.hg_config, path));
  const phasesOf = (path: string): Promise<Phases> => knownPhases.of(path, hgrcOf(path), settings.hg_config);
  const pool = new HgPool(parts, async (path) => (await phasesOf(path)).hasEvolution);
  const { version, missingExtensions } = await pool.open().catch((error: unknown) => {
    if (!(error instanceof ProcessEnded)) throw error;
    const advice = 'Install Mercurial 6.1 or later (Debian: apt install mercurial), or set hg_path.';
    throw new AppError('unavailable', `cannot run "${settings.hg_path}": ${error.message}. ${advice}`);
  });
  const intake = new BundleIntake(settings.min_free_disk, version, parts.log);
  const largefiles = new LargeFileIntake(parts.log);
  const writes = new Writes({ ...parts, pool, intake, largefiles });
  const answers = new Answers(settings, new Reads(parts, pool), writes);
  const wire = new Wire(settings, answers);
  const defaultBranches = new MarkedCache(readDefaultBranch);

  async function setTraits(path: string, { publishing }: Traits): Promise<void> {
    if (publishing !== undefined) await setPublishing(settings.hg_config, path, publishing);
  }

  return {
    type: 'hg',
    version,
    claim: (request) => wire.claim(request),
    commands: { hg: (args) => claimCommand({ ...parts, answers, pool }, args) },
    answerSaved: (request, repoRequest) => wire.answerSaved(request, repoRequest),
    stagePrepared: (push) => writes.stagePrepared(push),
    async create(path, traits) {
      await pool.call('create', path);
      await setTraits(path, traits);
    },
    traits: async (path) => ({ publishing: (await phasesOf(path)).publishing, missingExtensions }),
    setTraits,
    tip: async (path) => (await pool.call('tip', path)) ?? undefined,
    stamp: (path) => markOf(STAMPED_FILES.map((name) => join(path, '.hg', name))).then(stampOf),
    refs: (path) => pool.call('refs', path),
    defaultBranch: (path) => defaultBranches.of(path, ...bookmarkFiles(path)),
    allRefs: (path) => pool.call('allRefs', path),
    isReviewRef: () => false,
    async size(path) {
      const store = await folderSize(join(path, '.hg', 'store'), /^(undo|journal)/);
      return store + (await folderSize(join(path, '.hg', 'largefiles')));
    },
    largeFiles: (path) => Promise.resolve(largeFileStore(path)),
    async recover(path) {
      await clearDrafts(join(path, '.hg'));
      await pool.call('recover', path);
    },
    settlePlan: (path, plan) => settlePlan(pool, path, plan),
    repeatHooks: (call, entries) => repeatHooks(pool, call, { entries, timeoutMs: settings.hook_timeout }),
    async close() {
      await Promise.all([pool.close(), intake.close(), largefiles.close()]);
    },
  };
};
