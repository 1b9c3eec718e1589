// The file in which `kallithea-api` keeps its server and key: `{"apikey": "…", "apihost": "…"}`.
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { AppError } from '../../../schemas/errors.ts';
import { exists, makeFolder, writeFileDurably } from '../../base/system/files.ts';

const ClientConfig = z.object({ apikey: z.string(), apihost: z.string() }).partial();
type ClientConfig = z.infer<typeof ClientConfig>;

export const defaultConfigFile = (): string => join(homedir(), '.config', 'kallithea');

export async function loadConfig(file: string): Promise<ClientConfig | undefined> {
  if (!(await exists(file))) return undefined;
  const text = await readFile(file, 'utf8');
  try {
    return ClientConfig.parse(JSON.parse(text));
  } catch {
    // The parser's message is left out, because it may quote the key.
    throw new AppError('invalid_input', `${file} must be a JSON object with "apikey" and "apihost"`);
  }
}

export async function saveConfig(file: string, config: Required<ClientConfig>): Promise<void> {
  await makeFolder(dirname(resolve(file)), 0o700);
  await writeFileDurably(file, `${JSON.stringify(config, null, 4)}\n`, 0o600);
}
