import { chmod, chown, realpath, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { AppError } from '../../../schemas/errors.ts';
import { type SettingName, settingTable } from '../../../schemas/settings/index.ts';
import { makeFolder, writeFileDurably } from '../system/files.ts';
import { encodeText } from './decode-text.ts';
import { DEFAULTS, type IniFile } from './ini.ts';
import { SECTIONS } from './known-keys.ts';
import { parseGiven, parseIni, SettingsFile } from './settings-file.ts';

/** Text as the value of a key, so that it reads back the same. */
export const literal = (text: string): string => text.replaceAll('%', '%%');

export const homeSection = (key: string): string =>
  ['host', 'port'].includes(key) ? 'server:main' : 'app:main';

export const keyLines = (key: string, raw: string): string[] =>
  `${key} = ${raw.replace(/\r\n?|\n/g, '\n    ')}`.split('\n').map((line) => line.trimEnd());

/** Changes an ini file line by line. All else stays: comments, order, encoding and line ends. */
export class IniDraft {
  readonly isNew: boolean;
  readonly #path: string;
  readonly #original: SettingsFile;
  readonly #lines: string[];

  constructor(path: string) {
    const found = SettingsFile.readIfThere(path);
    this.isNew = !found;
    this.#path = path;
    this.#original = found ?? new SettingsFile(Buffer.alloc(0), path);
    this.#lines = this.#original.source.text.split(/\r\n|\r|\n/);
    if (this.#lines.at(-1) === '') this.#lines.pop();
  }

  /** Whether the key is set, or shown in a comment. */
  mentions(key: string): boolean {
    return this.#ini.keys(SECTIONS).includes(key) || this.#lines.some((line) => isExample(line, key));
  }

  append(lines: string[]): void {
    this.#lines.push(...lines);
  }

  /** Adds lines after the last one of a section, which is made if need be. */
  addTo(section: string, lines: string[]): void {
    const [start, end] = this.#extentOf(section) ?? [];
    if (start === undefined)
      return this.append([...(this.#lines.length > 0 ? [''] : []), `[${section}]`, ...lines]);
    const body = this.#lines.slice(start, end);
    // A comment right above the next heading belongs to that.
    const heading =
      end === this.#lines.length ? 0 : body.length - 1 - body.findLastIndex((line) => !/^[#;]/.test(line));
    const own = body.slice(0, body.length - heading);
    this.#lines.splice(start + own.findLastIndex((line) => line.trim() !== '') + 1, 0, ...lines);
  }

  /** Without a section, the key is changed where it takes effect now. `raw` is written as it is. */
  set(key: string, raw: string, section?: string): void {
    const name = key.toLowerCase();
    const { sections } = this.#ini;
    for (const candidate of section === undefined ? [...SECTIONS, DEFAULTS] : [section]) {
      const entries = sections.get(candidate)?.entries;
      const spelling = [`set ${name}`, name].find((each) => entries?.has(each));
      if (!spelling) continue;
      const { line, lastLine } = entries!.get(spelling)!;
      const written = keyLines(spelling === name ? key : spelling, raw);
      return void this.#lines.splice(line - 1, lastLine - line + 1, ...written);
    }
    const home = section ?? homeSection(name);
    const [start = 0, end = 0] = this.#extentOf(home) ?? [];
    const example = this.#lines.slice(start, end).findIndex((line) => isExample(line, name));
    if (example < 0) this.addTo(home, keyLines(key, raw));
    else this.#lines.splice(start + example + 1, 0, ...keyLines(key, raw));
  }

  /** The file as it would be read. Throws if Faliro would not start with it. */
  check(): SettingsFile {
    const file = new SettingsFile(this.#bytes(), this.#path);
    for (const name of Object.keys(settingTable) as SettingName[]) {
      const given = file.given(name);
      if (given) parseGiven(name, given);
    }
    return file;
  }

  async save(): Promise<void> {
    const bytes = this.#bytes();
    if (this.isNew) {
      await makeFolder(dirname(this.#path));
      // It may come to hold passwords.
      return writeFileDurably(this.#path, bytes, 0o640);
    }
    const path = await realpath(this.#path);
    const { mode, uid, gid } = await stat(path);
    await writeFileDurably(path, bytes, mode);
    await chmod(path, mode);
    if (process.getuid?.() === 0) await chown(path, uid, gid);
  }

  get #ini(): IniFile {
    return parseIni(this.#lines.join('\n'), this.#path);
  }

  /** The indexes of its first line after the heading, and of the next heading. */
  #extentOf(section: string): [number, number] | undefined {
    const { sections } = this.#ini;
    const start = sections.get(section)?.line;
    if (!start) return undefined;
    const next = this.#lines.findIndex((line, index) => index >= start && /^\[[^\]]+\]/.test(line));
    const known = [...sections.values()].map(({ line }) => line - 1).filter((index) => index >= start);
    return [start, Math.min(next < 0 ? this.#lines.length : next, ...known)];
  }

  #bytes(): Buffer {
    const { source } = this.#original;
    const lineEnd = /\r\n|\r|\n/.exec(source.text)?.[0] ?? '\n';
    const bytes = encodeText(this.#lines.map((line) => line + lineEnd).join(''), source);
    if (bytes) return bytes;
    throw new AppError(
      'invalid_input',
      `the code page of ${this.#path} lacks a letter; save the file as UTF-8`,
    );
  }
}

const isExample = (line: string, key: string): boolean => /^[#;]+\s*([\w.-]+)\s*=/.exec(line)?.[1] === key;
