import { resolve } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import { settingGroups, settingTable } from '../../schemas/settings/index.ts';
import type { Setting } from '../../schemas/settings/kinds.ts';
import { homeSection, IniDraft, keyLines, literal } from '../base/config/ini-draft.ts';
import { isKnownKey, nearestSetting } from '../base/config/known-keys.ts';
import { warnOnce } from './options.ts';
import { printLine } from './terminal.ts';

const INTRODUCTION = [
  '## Settings of Faliro. A line that starts with one "#" shows a default; remove the "#" to change it.',
  '## A setting that administrators edit on the web pages is fixed once it is set here.',
  '## Write "%%" for a percent sign. "%(here)s" is the folder of this file.',
];

/** They choose among the parts of Kallithea's template. */
const TEMPLATE_CHOICES: Record<string, string> = {
  database_engine: 'Faliro keeps its own store in the data folder',
  http_server: 'Faliro is its own HTTP server; see http_engine',
};

const asComment = (text: string): string[] =>
  (text.match(/\S.{0,106}(?=\s|$)|\S+/g) ?? []).map((line) => `## ${line}`);

/** Adds, as comments, the settings that the file does not know yet. Returns their names. */
function describeMissing(draft: IniDraft): string[] {
  const added: string[] = [];
  for (const [title, group] of Object.entries<Record<string, Setting<unknown>>>(settingGroups)) {
    const missing = Object.entries(group).filter(([name]) => !draft.mentions(name));
    for (const section of ['server:main', 'app:main']) {
      const lines = missing
        .filter(([name]) => homeSection(name) === section)
        .flatMap(([name, { about, fallback, options }]) => [
          '',
          ...asComment(options && options[0] !== 'true' ? `${about} One of: ${options.join(', ')}.` : about),
          `#${keyLines(name, literal(fallback))[0]}`,
        ]);
      if (lines.length > 0) draft.addTo(section, ['', `#### ${title}`, ...lines]);
    }
    added.push(...missing.map(([name]) => name));
  }
  return added;
}

/** `[section]` holds for the `key=value` words after it. Returns the keys that were set. */
function applyWords(draft: IniDraft, words: string[]): string[] {
  const keys: string[] = [];
  let section: string | undefined;
  for (const word of words) {
    const [, heading, key, value = ''] = /^(?:\[([^\][\n]+)\]|\s*([\w.-]+)\s*=(.*))$/s.exec(word) ?? [];
    section = heading?.trim() ?? section;
    if (heading) continue;
    if (!key)
      throw new AppError('invalid_input', `expected key=value or [section], not ${JSON.stringify(word)}`);
    if (section === undefined && Object.hasOwn(TEMPLATE_CHOICES, key)) {
      warnOnce(`${key} was left out: ${TEMPLATE_CHOICES[key]}`);
      continue;
    }
    if (section === undefined && !isKnownKey(key.toLowerCase()) && !nearestSetting(key))
      warnOnce(`${key} is no setting of Faliro`);
    // A percent sign that starts no reference can only be meant as itself.
    draft.set(
      key,
      value.trim().replace(/%(%|\([^()%]+\)s)?/g, (whole, rest) => (rest ? whole : '%%')),
      section,
    );
    keys.push(key);
  }
  return keys;
}

export async function createConfig(
  given: string[],
  { showDefaults }: { showDefaults?: true },
): Promise<void> {
  if (showDefaults) {
    for (const [name, { fallback }] of Object.entries(settingTable)) printLine(`${name}=${fallback}`);
    return;
  }
  // Version 0.3 has `make-config Kallithea my.ini`.
  const [file, ...words] = given.length > 1 && /^kallithea$/i.test(given[0]!) ? given.slice(1) : given;
  if (file === undefined || /^[\w.-]+=/.test(file))
    throw new AppError('invalid_input', 'name the file first, as in `config-create my.ini port=8080`');

  const draft = new IniDraft(resolve(file));
  if (draft.isNew) draft.append(INTRODUCTION);
  const added = describeMissing(draft);
  const keys = applyWords(draft, words);
  for (const problem of draft.check().warnings()) warnOnce(problem);
  if (added.length + keys.length === 0) return printLine(`${file} is up to date.`);
  await draft.save();
  printLine(`${draft.isNew ? 'Wrote' : 'Updated'} ${file}`);
  if (keys.length > 0) printLine(`  Set: ${keys.join(', ')}`);
  if (!draft.isNew && added.length > 0)
    printLine(`  Added as comments, with their defaults: ${added.join(', ')}`);
}
