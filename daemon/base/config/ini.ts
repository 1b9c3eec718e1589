import { dirname } from 'node:path';
import { AppError } from '../../../schemas/errors.ts';

export interface IniEntry {
  /** Before interpolation. */
  raw: string;
  line: number;
  /** Later than `line` if the value is continued. */
  lastLine: number;
}

export interface IniSection {
  /** Of its first heading; 0 if it has none. */
  line: number;
  entries: Map<string, IniEntry>;
}

export const DEFAULTS = 'DEFAULT';
const DEEPEST_REFERENCE = 10;
const LONGEST_VALUE = 1 << 20;
/** Nested references to empty values never reach LONGEST_VALUE, and could take hours to expand. */
const MOST_REFERENCES = 100_000;

/**
 * An ini file as Python's ConfigParser and PasteDeploy read it, which is how Kallithea's are written.
 * Keys are lower-cased. Keys before the first section count as `[DEFAULT]`.
 */
export class IniFile {
  readonly path: string;
  readonly #sections = new Map<string, IniSection>();

  /** An indented line continues a value, unless `standsAlone` knows it for a key or heading with a stray space. */
  constructor(text: string, path: string, standsAlone: (line: string) => boolean = () => false) {
    this.path = path;
    let section = this.#section(DEFAULTS);
    let open: { entry: IniEntry; indent: number; blanks: number } | undefined;
    for (const [index, source] of text.split(/\r\n|\r|\n/).entries()) {
      const line = index + 1;
      const content = source.trim();
      if (content === '' && open) open.blanks++;
      if (content === '' || /^[#;]/.test(content)) continue;

      const indent = source.length - source.trimStart().length;
      if (open && indent > open.indent && !standsAlone(content)) {
        open.entry.raw += '\n'.repeat(open.blanks + 1) + content;
        open.entry.lastLine = line;
        open.blanks = 0;
        continue;
      }
      const heading = /^\[([^\]]+)\]/.exec(content);
      if (heading) {
        section = this.#section(heading[1]!.trim(), line);
        open = undefined;
        continue;
      }
      const mark = content.search(/[=:]/);
      if (mark <= 0) throw this.error(line, 'expected "key = value" or "[section]"');
      const key = content.slice(0, mark).trimEnd().toLowerCase();
      const earlier = section.get(key);
      if (earlier) throw this.error(line, `${key} is already set on line ${earlier.line}`);
      open = { entry: { raw: content.slice(mark + 1).trimStart(), line, lastLine: line }, indent, blanks: 0 };
      section.set(key, open.entry);
    }
  }

  get sections(): ReadonlyMap<string, IniSection> {
    return this.#sections;
  }

  /** The key's value in the first of `sections` that has it, else in `[DEFAULT]`. */
  get(sections: string[], key: string): { value: string; line: number } | undefined {
    for (const section of [...sections, DEFAULTS]) {
      const entry = this.#own(section, key);
      // A default may refer to keys of the section that inherits it.
      const scope = section === DEFAULTS ? sections : [section];
      if (entry) return { value: this.#interpolate([...scope, DEFAULTS], entry, 0), line: entry.line };
    }
    return undefined;
  }

  /** Every key that `get` finds in these sections. */
  keys(sections: string[]): string[] {
    return [...sections, DEFAULTS]
      .flatMap((section) => [...(this.#sections.get(section)?.entries.keys() ?? [])])
      .map((key) => key.replace(/^[gs]et /, ''));
  }

  error(line: number, problem: string): AppError {
    return new AppError('invalid_input', `${this.path}, line ${line}: ${problem}`);
  }

  /** PasteDeploy's `set key = value` overrides, and `get key = other` copies a default. */
  #own(section: string, key: string): IniEntry | undefined {
    const entries = this.#sections.get(section)?.entries;
    const copied = entries?.get(`get ${key}`)?.raw.toLowerCase();
    return (
      entries?.get(`set ${key}`) ??
      entries?.get(key) ??
      (copied ? this.#section(DEFAULTS).get(copied) : undefined)
    );
  }

  #interpolate(scope: string[], { raw, line }: IniEntry, depth: number, followed = { count: 0 }): string {
    let length = raw.length;
    return raw.replace(/%(?:%|\(([^()%]+)\)s)?/g, (whole, name: string | undefined) => {
      if (whole === '%%') return '%';
      if (name === undefined) throw this.error(line, 'write "%%" for a percent sign');
      const key = name.toLowerCase();
      const entry = scope.map((section) => this.#own(section, key)).find(Boolean);
      if (!entry && key === 'here') return dirname(this.path);
      if (!entry && key === '__file__') return this.path;
      if (!entry) throw this.error(line, `${whole} names no key`);
      if (depth === DEEPEST_REFERENCE) throw this.error(line, `${whole} refers to itself`);
      if (++followed.count > MOST_REFERENCES) throw this.error(line, 'the value has too many references');
      const value = this.#interpolate(scope, entry, depth + 1, followed);
      length += value.length + whole.length;
      if (length > LONGEST_VALUE) throw this.error(line, 'the value is too long');
      return value;
    });
  }

  #section(name: string, line = 0): Map<string, IniEntry> {
    const section = this.#sections.get(name) ?? { line, entries: new Map<string, IniEntry>() };
    section.line ||= line;
    this.#sections.set(name, section);
    return section.entries;
  }
}
