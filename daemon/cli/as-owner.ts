import { stat } from 'node:fs/promises';
import { answers, type DataFolder } from '../base/store/data-folder.ts';

/**
 * Root becomes the user of a stopped server before it opens the store.
 * That user could not remove what root leaves in the folder, and the server would not start again.
 */
export async function actAsOwner(folder: DataFolder): Promise<void> {
  if (process.getuid?.() !== 0) return;
  const owner = await stat(folder.storeDir).catch(() => undefined);
  if (!owner || owner.uid === 0 || (await isRunning(folder))) return;
  try {
    // Node has it, though its types do not.
    (process as unknown as { initgroups(user: number, group: number): void }).initgroups(
      owner.uid,
      owner.gid,
    );
  } catch {
    // The id has no account.
    process.setgroups!([owner.gid]);
  }
  process.setgid!(owner.gid);
  process.setuid!(owner.uid);
}

async function isRunning(folder: DataFolder): Promise<boolean> {
  try {
    return await answers(folder.controlSocket);
  } catch {
    // A folder that was never served has no place for sockets.
    return false;
  }
}
