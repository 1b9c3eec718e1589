import { AppError } from '../errors.ts';
import { formatBytes, MiB } from '../units.ts';

const CHECK_EVERY = 32 * MiB;

/** Throws unless a disk with `free` bytes can take `incoming` more and still keep `reserve`. */
export function checkFreeBytes(free: number, incoming: number, reserve: number): void {
  if (free - incoming >= reserve) return;
  const message = `disk full: the server has ${formatBytes(free)} free and keeps ${formatBytes(reserve)} in reserve (server setting min_free_disk)`;
  throw new AppError('disk_full', message, { setting: 'min_free_disk' });
}

/** For a stream that goes to disk. Call the result with the size of each piece; now and then it runs `check`. */
export function watchDisk(check: () => Promise<void>): (bytes: number) => Promise<void> | undefined {
  let unchecked = 0;
  return (bytes) => {
    if ((unchecked += bytes) < CHECK_EVERY) return undefined;
    unchecked = 0;
    return check();
  };
}
