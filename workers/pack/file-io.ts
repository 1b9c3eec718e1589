import { createHash, randomUUID } from 'node:crypto';
import { openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { systemErrorCode } from '../../schemas/errors.ts';
import { MiB } from '../../schemas/units.ts';
import type { Pacer } from './pacer.ts';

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

/** Hashes the first `length` bytes of a file, and writes the hash after them. */
export async function appendChecksum(
  fd: number,
  length: number,
  algorithm: string,
  pacer: Pacer,
): Promise<Buffer> {
  const hash = createHash(algorithm);
  const buffer = Buffer.allocUnsafeSlow(Math.min(length, MiB));
  for (let at = 0; at < length; at += buffer.length) {
    const part = buffer.subarray(0, length - at);
    readFully(fd, at, part);
    hash.update(part);
    await pacer.pause();
  }
  const checksum = hash.digest();
  writeFully(fd, length, checksum);
  return checksum;
}

/** A new file that goes when it is closed, or when its thread dies. */
export function openNameless(folder: string, purpose: string): number {
  const path = join(folder, `${purpose}-${randomUUID()}`);
  const fd = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return fd;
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
