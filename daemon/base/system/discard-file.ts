import { open, rm } from 'node:fs/promises';

/** Removes the name at once. Freeing gigabytes takes seconds, and happens on closing, which nobody waits for. */
export async function discardFile(path: string): Promise<void> {
  const file = await open(path).catch(() => undefined);
  try {
    await rm(path, { force: true, recursive: true });
  } finally {
    void file?.close().catch(() => {});
  }
}
