import { readSync, writeSync } from 'node:fs';
import { systemErrorCode } from '../../schemas/errors.ts';

/** Fills `target` from `start` to `end`. Our own files and the repository's are never shorter. */
export function readFully(
  fd: number,
  position: number,
  target: Uint8Array,
  start = 0,
  end = target.length,
): void {
  for (let at = start; at < end;) {
    const length = readSync(fd, target, at, end - at, position + at - start);
    if (length === 0) throw new Error(`a file ends before offset ${position + end - start}`);
    at += length;
  }
}

export function writeFully(fd: number, position: number, bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length;) at += writeSync(fd, bytes, at, bytes.length - at, position + at);
}

/** Undefined if the path does not exist: a repack may remove files at any time. */
export function ifPresent<T>(access: () => T): T | undefined {
  try {
    return access();
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(systemErrorCode(error) ?? '')) return undefined;
    throw error;
  }
}
