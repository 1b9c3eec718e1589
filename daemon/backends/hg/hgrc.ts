import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';

/** By `section.name`. */
export type HgConfig = Map<string, string>;

const MOST_INCLUDE_DEPTH = 10;

async function readInto(config: HgConfig, path: string, depth: number): Promise<void> {
  const text = await readFile(path, 'utf8').catch(() => '');
  let section = '';
  let open: string | undefined;
  for (const line of text.replace(/^\uFEFF/, '').split(/\r\n?|\n/)) {
    if (/^[;#]/.test(line)) continue;
    if (open !== undefined && /^\s+\S/.test(line)) {
      config.set(open, `${config.get(open)}\n${line.trim()}`);
      continue;
    }
    open = undefined;
    const [, directive, operand = ''] = /^%(include|unset)\s+(.*\S)/.exec(line) ?? [];
    const [, heading] = /^\[([^[]+)\]/.exec(line) ?? [];
    const [, name, value = ''] = /^([^=\s][^=]*)=(.*)/.exec(line) ?? [];
    if (directive === 'unset') config.delete(`${section}.${operand.split(/\s/)[0]}`);
    else if (directive && depth < MOST_INCLUDE_DEPTH)
      await readInto(config, resolve(dirname(path), operand.replace(/^~(?=\/)/, homedir)), depth + 1);
    else if (heading !== undefined) section = heading;
    else if (name !== undefined) config.set((open = `${section}.${name.trim()}`), value.trim());
  }
}

/**
 * Reads these files in turn, as `hg help config.syntax` describes; Mercurial itself would load the extensions that
 * they name. Missing files and lines that it would refuse are passed over.
 */
export async function readHgrc(...paths: string[]): Promise<HgConfig> {
  const config: HgConfig = new Map();
  for (const path of paths) await readInto(config, path, 0);
  return config;
}

export function isOn(config: HgConfig, key: string, otherwise: boolean): boolean {
  const value = config.get(key);
  return value === undefined ? otherwise : /^(1|yes|true|on|always)$/i.test(value);
}
