import { statfs } from 'node:fs/promises';
import { checkFreeBytes } from '../../../schemas/settings/free-disk.ts';

/** Throws unless each folder's disk can take `incoming` bytes and still keep `reserve`. */
export async function checkFreeSpace(folders: string[], incoming: number, reserve: number): Promise<void> {
  for (const { bavail, bsize } of await Promise.all(folders.map((folder) => statfs(folder))))
    checkFreeBytes(bavail * bsize, incoming, reserve);
}
