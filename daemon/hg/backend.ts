import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import { clearDrafts, LargeFileIntake } from '../push/large-files.ts';
import type { OpenBackend } from '../vcs/backend.ts';
import { stampFiles } from '../vcs/disk-mark.ts';
import { folderSize } from '../vcs/folder-size.ts';
import { Answers } from './answers.ts';
import { BundleIntake } from './intake.ts';
import { claimCommand } from './pipe-session.ts';
import { ProcessPool } from './pool.ts';
import { ProcessEnded } from './process.ts';
import { Reads } from './serve-read.ts';
import { Writes } from './serve-write.ts';
import { Wire } from './wire.ts';
import { Writer } from './writer.ts';

/** The changesets, and what hides some of them. */
const TIP_FILES = ['00changelog.i', 'phaseroots', 'obsstore'];

export const openMercurial: OpenBackend = async (parts) => {
  const { settings } = parts;
  // Mercurial removes the empty parents of a temporary folder, as after a stream clone.
  await writeFile(join(parts.scratchDir, '.keep'), '');
  const pool = new ProcessPool(parts);
  const version = await pool.open().catch((error: unknown) => {
    if (!(error instanceof ProcessEnded)) throw error;
    const advice = 'Install Mercurial 6.1 or later (Debian: apt install mercurial), or set hg_path.';
    throw new AppError('unavailable', `cannot run "${settings.hg_path}": ${error.message}. ${advice}`);
  });
  const intake = new BundleIntake(settings.min_free_disk, version);
  const largefiles = new LargeFileIntake();
  const writes = new Writes(intake, largefiles, new Writer(parts, pool));
  const answers = new Answers(settings, new Reads(parts, pool), writes);
  const wire = new Wire(settings, answers);

  return {
    type: 'hg',
    version,
    claim: (request) => wire.claim(request),
    claimCommand: (words) => claimCommand({ ...parts, answers, pool }, words),
    async create(path) {
      await pool.call('create', path);
    },
    tip: async (path) => (await pool.call('tip', path)) ?? undefined,
    stamp: (path) => stampFiles(TIP_FILES.map((name) => join(path, '.hg', 'store', name))),
    refs: (path) => pool.call('refs', path),
    async size(path) {
      const store = await folderSize(join(path, '.hg', 'store'), /^(undo|journal)/);
      return store + (await folderSize(join(path, '.hg', 'largefiles')));
    },
    async recover(path) {
      await clearDrafts(join(path, '.hg'));
      await pool.call('recover', path);
    },
    async close() {
      await Promise.all([pool.close(), intake.close(), largefiles.close()]);
    },
  };
};
