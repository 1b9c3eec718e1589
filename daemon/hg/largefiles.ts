// The server's side of Mercurial's largefiles extension. Mercurial's own would look files up in a cache
// that all repositories share, and takes any path for a hash.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { open, readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import { MiB } from '../../schemas/units.ts';
import type { Push } from '../push/push.ts';
import { exists, makeFolder, renameDurably } from '../system/files.ts';
import { withinQuota } from '../vcs/within-quota.ts';
import type { WireCommand } from './command.ts';
import { type Answer, plainAnswer } from './replies.ts';

const UPLOAD_PREFIX = 'faliro-upload-';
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

/** Answers `putlfile`, and ends the push. The changesets that use the file come in a push of their own. */
export async function storeLargefile(push: Push, command: WireCommand, repoPath: string): Promise<Answer> {
  const hash = command.args.get('sha');
  const upload = join(repoPath, '.hg', UPLOAD_PREFIX + push.id);
  try {
    const path = pathOf(repoPath, hash);
    await push.recordIntent();
    try {
      if ((await receive(push, upload)) !== hash)
        throw new AppError('corrupt_input', `the content of largefile ${hash} does not match its hash`);
      push.rules.confirm((await stat(upload)).size);
      await makeFolder(folderOf(repoPath));
      await renameDurably(upload, path);
    } finally {
      await rm(upload, { force: true });
    }
  } catch (error) {
    throw await push.fail(error);
  }
  await push.finishQuietly();
  return plainAnswer('0\n');
}

/** Resolves with the hash, once the file is on disk. */
async function receive(push: Push, path: string): Promise<string> {
  const hash = createHash('sha1');
  const file = await open(path, 'wx');
  try {
    for await (const chunk of withinQuota(push)) {
      hash.update(chunk);
      await file.appendFile(chunk);
    }
    await file.sync();
  } finally {
    await file.close();
  }
  return hash.digest('hex');
}

/** Removes what was being uploaded when the daemon died. */
export async function clearLargefileUploads(repoPath: string): Promise<void> {
  const folder = join(repoPath, '.hg');
  for (const name of await readdir(folder)) if (name.startsWith(UPLOAD_PREFIX)) await rm(join(folder, name));
}
