import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { AppError, systemErrorCode } from '../../../schemas/errors.ts';
import { type SettingName, settingTable } from '../../../schemas/settings/index.ts';
import { flag, type Setting } from '../../../schemas/settings/kinds.ts';
import { isRedisUrl } from '../../../schemas/settings/queue.ts';
import { type DecodedText, decodeText } from './decode-text.ts';
import { DEFAULTS, IniFile } from './ini.ts';
import { isIssueKey } from './issue-patterns.ts';
import {
  isKnownKey,
  isSettingName,
  nearest,
  nearestSetting,
  SECTIONS,
  WITHOUT_EFFECT,
} from './known-keys.ts';

export interface Given {
  text: string;
  /** Where a user would look to correct it. */
  where: string;
  baseDir: string;
}

type Entry = NonNullable<ReturnType<IniFile['get']>>;

const DAY_SECONDS = 24 * 3600;
const QUOTE_OR_COMMENT = /^["']|\s[#;]/;
const ADDRESSES: SettingName[] = ['host', 'ssh_host'];
const CODE_PAGE_CURE = 'save the file as UTF-8, or start it with a line such as "# coding: cp1251"';

export function parseGiven(name: SettingName, { text, where, baseDir }: Given): unknown {
  const setting: Setting<unknown> = settingTable[name];
  const value = setting.parse(text);
  if (value !== undefined) return setting.isPath && text !== '' ? resolve(baseDir, text) : value;
  const shown = JSON.stringify(text.replace(/(:\/\/[^:@/]*:).*@/, '$1***@'));
  const cause = QUOTE_OR_COMMENT.test(text) ? '; a value takes neither quotes nor a comment' : '';
  throw new AppError('invalid_input', `${where}: ${name} must be ${setting.expects}, not ${shown}${cause}`);
}

/** Whether an indented line is a known key or a heading, and so not the continuation of a value. */
function standsAlone(line: string): boolean {
  const [, key, heading] = /^(?:([\w.-]+)\s*=|\[(DEFAULT|faliro|\w+:[\w-]+)\]$)/.exec(line) ?? [];
  return heading !== undefined || (key !== undefined && isKnownKey(key.toLowerCase()));
}

export const parseIni = (text: string, path: string): IniFile => new IniFile(text, path, standsAlone);

/** An ini file of Faliro or Kallithea, as a source of settings. */
export class SettingsFile {
  readonly ini: IniFile;
  readonly source: DecodedText;
  /** Kallithea 0.3 and 0.4 end a value at ` ;`. */
  hasInlineComments = false;
  readonly #doubts = new Set<string>();

  constructor(bytes: Buffer, path: string) {
    this.source = decodeText(bytes);
    this.ini = parseIni(this.source.text, path);
  }

  static read(path: string): SettingsFile {
    const file = SettingsFile.readIfThere(path);
    if (!file) throw new AppError('invalid_input', `cannot read ${path}: no such file`);
    return file;
  }

  static readIfThere(path: string): SettingsFile | undefined {
    try {
      return new SettingsFile(readFileSync(path), path);
    } catch (error) {
      const code = systemErrorCode(error);
      if (code === 'ENOENT') return undefined;
      throw error instanceof AppError ? error : new AppError('invalid_input', `cannot read ${path}: ${code}`);
    }
  }

  /** Undefined also for an empty value, by which Kallithea's files mean the default. */
  entry(key: string, sections = SECTIONS): Entry | undefined {
    const entry = this.ini.get(sections, key);
    const value = (this.hasInlineComments ? entry?.value.replace(/\s;.*/, '') : entry?.value)?.trim();
    return entry && value ? { value, line: entry.line } : undefined;
  }

  /** Set if this is the ini file of a Kallithea installation. */
  get databaseUrl(): Entry | undefined {
    return this.entry('sqlalchemy.url') ?? this.entry('sqlalchemy.db1.url');
  }

  given(name: SettingName): Given | undefined {
    const entry = isIssueKey(name) ? undefined : (this.entry(name) ?? this.#inKallitheasWords(name));
    if (!entry) return undefined;
    const { ini } = this;
    const { value, line } = entry;
    const setting: Setting<unknown> = settingTable[name];
    if (setting.isLenient && setting.parse(value) === undefined) {
      this.#doubt(line, `${name} has no effect: it must be ${setting.expects}, not ${JSON.stringify(value)}`);
      return undefined;
    }
    const { isPath } = setting;
    const baseDir = dirname(ini.path);
    if (this.source.guessed && /\P{ASCII}/u.test(value.replaceAll(baseDir, ''))) {
      if (isPath && !existsSync(resolve(baseDir, value)))
        throw ini.error(line, `${name} has letters in an unknown code page; ${CODE_PAGE_CURE}`);
      this.#doubt(line, `${name} was read as Windows-1252; ${CODE_PAGE_CURE}`);
    }
    if (/\n\s*[\w.]+\s*=/.test(value))
      throw ini.error(line, `the next line is indented, so it continues ${name}; remove the indent`);
    // Taken literally, a path would name a new folder, and the server would start empty.
    if ((isPath || ADDRESSES.includes(name)) && QUOTE_OR_COMMENT.test(value))
      throw ini.error(line, `${name} takes neither quotes nor a comment after its value`);
    return { text: value, where: `${ini.path}, line ${line}`, baseDir };
  }

  /** What is probably a mistake. Call it after `given`, which finds some. */
  warnings(): string[] {
    for (const [section, { line, entries }] of this.ini.sections) {
      const isRead = section === DEFAULTS || SECTIONS.includes(section);
      const meant = isRead ? undefined : nearest(section, [...SECTIONS, DEFAULTS]);
      if (meant) this.#doubt(line, `the section [${section}] is not read; did you mean [${meant}]?`);
      if (isRead) for (const [key, entry] of entries) this.#checkKey(key.replace(/^[gs]et /, ''), entry);
    }
    return [...this.#doubts];
  }

  #checkKey(key: string, { raw, line }: { raw: string; line: number }): void {
    if (isSettingName(key) || key.startsWith('issue_')) this.#checkValue(key, raw, line);
    if (isSettingName(key)) return;
    const [harmless, here] = (Object.hasOwn(WITHOUT_EFFECT, key) && WITHOUT_EFFECT[key]) || [];
    if (raw !== '' && harmless?.test(raw) === false) this.#doubt(line, `${key} has no effect: ${here}`);
    if (isKnownKey(key) || this.source.text.toLowerCase().includes(`%(${key})s`)) return;
    const meant = nearestSetting(key);
    if (meant) this.#doubt(line, `${key} is no setting; did you mean ${meant}?`);
  }

  /** Quotes and comment marks only get a warning, since a password or a title may really hold them. */
  #checkValue(key: string, raw: string, line: number): void {
    const comment = this.hasInlineComments ? /\s#\s/ : /\s[#;]\s/;
    if (comment.test(raw))
      this.#doubt(line, `what looks like a comment is part of ${key}; put comments on lines of their own`);
    else if (/^(["']).*\1$/.test(raw)) this.#doubt(line, `the quotes are part of ${key}; values need none`);
  }

  #inKallitheasWords(name: SettingName): Entry | undefined {
    if (name === 'url_prefix') {
      const filter = this.entry('filter-with');
      return filter && this.entry('prefix', [`filter:${filter.value}`]);
    }
    if (name === 'i18n.lang') return this.entry('lang');
    if (name === 'redis_url') return this.#celeryBroker();
    if (name === 'worker_concurrency')
      return this.entry('celery.worker_concurrency') ?? this.entry('celeryd.concurrency');
    if (name !== 'session_days') return undefined;
    const timeout = this.entry('session.timeout') ?? this.entry('beaker.session.timeout');
    if (!timeout) return undefined;
    const { value, line } = timeout;
    if (!/^\d+$/.test(value))
      throw this.ini.error(line, `session.timeout must be a number of seconds, not ${JSON.stringify(value)}`);
    const days = Math.min(Math.max(Math.ceil(Number(value) / DAY_SECONDS), 1), 365);
    if (days * DAY_SECONDS !== Number(value))
      this.#doubt(line, `session.timeout counts as session_days = ${days}, since a sign-in lasts whole days`);
    return { value: String(days), line };
  }

  #celeryBroker(): Entry | undefined {
    const wanted = this.entry('use_celery');
    if (!wanted || !flag(false, '').parse(wanted.value)) return undefined;
    const broker = this.entry('celery.broker_url') ?? this.entry('broker.url');
    if (broker && isRedisUrl(broker.value)) return broker;
    this.#doubt(
      wanted.line,
      'use_celery has no effect, as its broker is not Redis; the daemon does all jobs itself. For workers, set redis_url',
    );
    return undefined;
  }

  #doubt(line: number, problem: string): void {
    this.#doubts.add(this.ini.error(line, problem).message);
  }
}
