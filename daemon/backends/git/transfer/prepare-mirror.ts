import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ignoreMissing } from '../../../base/system/files.ts';
import { filterPaced, joinPaced } from '../../../base/system/pace.ts';
import { fullRefName } from '../../../vcs/contract/refs.ts';
import type { Outgoing } from '../../../vcs/contract/transfer.ts';
import type { Git } from '../repo/git-program.ts';
import { findPointers } from '../repo/lfs-pointers.ts';
import { readAllRefs } from '../repo/refs.ts';
import type { GitClient } from './client.ts';

/** Other refs belong to a server: hosts refuse pushes to `refs/pull/`. */
const MIRRORED = ['refs/heads/', 'refs/tags/', 'refs/notes/'];
const REFSPECS = MIRRORED.map((prefix) => `+${prefix}*:${prefix}*`);

/** `snapshot` borrows the objects of `own`, and gets its refs as they are now. Later pushes then change nothing. */
export async function prepareMirror(
  client: GitClient,
  { own, snapshot }: { own: Git; snapshot: Git },
  withAllPointers: boolean,
  signal: AbortSignal,
): Promise<Outgoing | undefined> {
  const refs = await filterPaced(await readAllRefs(own), (ref) =>
    MIRRORED.some((prefix) => fullRefName(ref).startsWith(prefix)),
  );
  if (refs.length === 0) return undefined;
  await copyFile(join(own.gitDir, 'shallow'), join(snapshot.gitDir, 'shallow')).catch(ignoreMissing);
  const input = await joinPaced(refs, (ref) => `create ${fullRefName(ref)}\0${ref.id}\0`);
  await snapshot.run(['-c', 'core.fsync=none', 'update-ref', '-z', '--stdin'], { input, signal });

  const listing = withAllPointers
    ? ''
    : await client.run(snapshot.gitDir, ['ls-remote', 'source'], 'remote_failed');
  const revisions = [...listing.matchAll(/^([\da-f]+)\trefs\/(?:heads|tags)\//gm)].map(([, id]) => `^${id}`);
  const push = ['push', '--progress', '--prune', 'source', ...REFSPECS];
  return {
    pointers: await findPointers(snapshot, { revisions, refs: 'included', signal }),
    async send() {
      await client.run(snapshot.gitDir, push, 'remote_failed');
    },
  };
}
