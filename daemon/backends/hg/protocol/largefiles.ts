// The server's side of Mercurial's largefiles extension. Mercurial's own would look files up in a cache
// that all repositories share, and takes any path for a hash.
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { AppError } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { RepoRequest } from '../../../vcs/contract/backend.ts';
import { findReadable, renew } from '../../../vcs/large-files/stored.ts';
import { largeFileStore } from './large-file-store.ts';
import type { WireCommand } from './command.ts';
import { type Answer, plainAnswer } from './replies.ts';

const [PRESENT, MISSING] = ['0\n', '2\n'];

export function requireSha1(hash: string | undefined): string {
  if (hash && /^[0-9a-f]{40}$/.test(hash)) return hash;
  throw new AppError('invalid_input', 'a largefile is named by its SHA-1 hash');
}

/** Answers `getlfile`, `statlfile` and a batch of `statlfile`. Undefined for any other command. */
export async function readLargefiles(
  { name, args, batched }: WireCommand,
  repoRequest: RepoRequest,
): Promise<Answer | undefined> {
  const { repo, canWrite } = repoRequest;
  const find = (hash: string | undefined): Promise<string | undefined> =>
    findReadable(largeFileStore(repo.path), requireSha1(hash));
  if (name === 'getlfile') return download(await find(args.get('sha')));
  if (name !== 'statlfile' && batched[0] !== 'statlfile') return undefined;
  const hashes =
    name === 'batch' ? args.get('cmds')!.replaceAll('statlfile sha=', '').split(';') : [args.get('sha')];
  // Only the leader erases unused files, so it must see their renewal.
  if (canWrite) repoRequest.requireLeader();
  const answers = [];
  for (const hash of hashes) {
    const path = await find(hash);
    if (path && canWrite) await renew(path);
    answers.push(path ? PRESENT : MISSING);
  }
  return plainAnswer(answers.join(';'));
}

/** The length on a line, then the bytes. */
async function download(path: string | undefined): Promise<Answer> {
  if (!path) throw new AppError('not_found', 'this repository has no such largefile');
  const { size } = await stat(path);
  async function* body(file: string): AsyncGenerator<Buffer> {
    yield Buffer.from(`${size}\n`);
    yield* createReadStream(file, { highWaterMark: MiB / 4 });
  }
  return plainAnswer(body(path));
}
