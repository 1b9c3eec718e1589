import { createCipheriv, createHash } from 'node:crypto';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';

const cleanups: (() => unknown)[] = [];
after(async () => {
  for (const cleanup of cleanups.toReversed()) await cleanup();
});

/** Runs when the test file ends, last registered first. */
export function atEnd(cleanup: () => unknown) {
  cleanups.push(cleanup);
}

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'faliro-test-'));
  atEnd(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

/** Polls until `probe` gives something truthy, and returns it. */
export async function until<T>(probe: () => T | Promise<T>, what: string, timeoutMs = 60_000) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(20)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`timed out waiting for ${what}`);
}

/** Incompressible bytes, the same for the same seed. */
export function seededBytes(seed: string, length: number) {
  const key = createHash('sha256').update(seed).digest();
  return createCipheriv('aes-256-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(length));
}

/** Every path below a folder, sorted: compare two listings to show that nothing was left. */
export function listFiles(folder: string): string[] {
  try {
    return readdirSync(folder, { recursive: true }).map(String).sort();
  } catch (error: any) {
    // The daemon may remove a folder while it is being listed.
    if (error.code === 'ENOENT' && error.path !== folder) return listFiles(folder);
    throw error;
  }
}
