import { open } from 'node:fs/promises';

/** Whether Kallithea installed this hook file. Such a hook calls its Python package, and cannot work here. */
export async function isKallitheaHook(path: string): Promise<boolean> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read();
    return /^KALLITHEA_HOOK_VER =/m.test(buffer.toString('latin1', 0, bytesRead));
  } finally {
    await file.close();
  }
}
