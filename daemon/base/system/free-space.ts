import { statfs } from 'node:fs/promises';
import { AppError } from '../../../schemas/errors.ts';
import { formatBytes } from '../../../schemas/units.ts';

/** Throws unless each folder's disk can take `incoming` bytes and still keep `reserve`. */
export async function checkFreeSpace(folders: string[], incoming: number, reserve: number): Promise<void> {
  for (const { bavail, bsize } of await Promise.all(folders.map((folder) => statfs(folder)))) {
    if (bavail * bsize - incoming >= reserve) continue;
    const message = `disk full: the server has ${formatBytes(bavail * bsize)} free and keeps ${formatBytes(reserve)} in reserve (server setting min_free_disk)`;
    throw new AppError('disk_full', message, { setting: 'min_free_disk' });
  }
}
