// The server's side of Mercurial's largefiles extension. Mercurial's own would look files up in a cache
// that all repositories share, and takes any path for a hash.
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import { exists } from '../../../base/system/files.ts';
import type { LargeFileStore } from '../../../vcs/contract/backend.ts';
import type { WireCommand } from './command.ts';
import { type Answer, plainAnswer } from './replies.ts';

const [PRESENT, MISSING] = ['0\n', '2\n'];

const folderOf = (repoPath: string): string => join(repoPath, '.hg', 'largefiles');

function pathOf(repoPath: string, hash: string | undefined): string {
  if (hash && /^[0-9a-f]{40}$/.test(hash)) return join(folderOf(repoPath), hash);
  throw new AppError('invalid_input', 'a largefile is named by its SHA-1 hash');
}

/** Answers `getlfile`, `statlfile` and a batch of `statlfile`. Undefined for any other command. */
export async function readLargefiles(command: WireCommand, repoPath: string): Promise<Answer | undefined> {
  const { name, args, batched } = command;
  if (name === 'getlfile') return download(pathOf(repoPath, args.get('sha')));
  if (name !== 'statlfile' && batched[0] !== 'statlfile') return undefined;
  const hashes =
    name === 'batch' ? args.get('cmds')!.replaceAll('statlfile sha=', '').split(';') : [args.get('sha')];
  const answers = [];
  for (const hash of hashes) answers.push((await exists(pathOf(repoPath, hash))) ? PRESENT : MISSING);
  return plainAnswer(answers.join(';'));
}

/** The length on a line, then the bytes. */
async function download(path: string): Promise<Answer> {
  if (!(await exists(path))) throw new AppError('not_found', 'this repository has no such largefile');
  const { size } = await stat(path);
  async function* body(): AsyncGenerator<Buffer> {
    yield Buffer.from(`${size}\n`);
    yield* createReadStream(path, { highWaterMark: MiB / 4 });
  }
  return plainAnswer(body());
}

export const largefileStore = (repoPath: string): LargeFileStore => ({
  noun: 'largefile',
  algorithm: 'sha1',
  draftDir: join(repoPath, '.hg'),
  pathOf: (hash) => pathOf(repoPath, hash),
});
