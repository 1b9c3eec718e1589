import { settingGroups } from '../../schemas/settings/index.ts';
import type { Setting } from '../../schemas/settings/kinds.ts';
import { siteSettings } from '../../schemas/settings/site.ts';
import { code, GENERATED, paragraphs, prose, table } from './markdown.ts';

const INTRODUCTION = `A setting takes its value from the first of these that gives one:

1. A flag of \`faliro serve\`: \`--data\`, \`--host\` or \`--port\`.
2. A variable with its name in capitals after \`FALIRO_\`, such as \`FALIRO_PORT\`.
3. The ini file: the one that \`-c\` names, or else \`faliro.ini\` in the data folder. Keys go in the section
   \`[faliro]\`, or in Kallithea's \`[server:main]\` or \`[app:main]\`. An empty value means the default, and a relative
   path starts at the file's folder.

\`\`\`ini
[faliro]
port = 8080
max_request_body_size = 20GiB
idle_timeout = 5m
\`\`\`

Sizes take \`KiB\`, \`MiB\`, \`GiB\` or \`TiB\`; \`M\` and \`MB\` are read as \`MiB\`, and so on. Times take \`d\`, \`h\`, \`m\` and
\`s\`, in that order, as in \`1d12h\`. Lists are split at commas and spaces. The daemon reads all this when it starts.`;

const SITE_NOTE =
  'Administrators change these while the daemon runs, with `site.updateSettings`, ' +
  'unless the ini file or a variable fixes them.';

export function settingsPage(): string {
  const groups = Object.entries<Record<string, Setting<unknown>>>(settingGroups);
  const sections = groups
    .filter(([, settings]) => Object.keys(settings).length > 0)
    .map(([title, settings]) =>
      paragraphs(
        `## ${title}`,
        settings === siteSettings ? SITE_NOTE : '',
        table(['Setting', 'Default', 'Meaning'], Object.entries(settings).map(settingRow)),
      ),
    );
  return paragraphs(GENERATED, '# Settings', INTRODUCTION, ...sections);
}

function settingRow([name, { fallback, about, options = [] }]: [string, Setting<unknown>]): string[] {
  const values =
    options.length > 0 && !options.includes('true') ? ` Values: ${options.map(code).join(', ')}.` : '';
  return [code(name), fallback === '' ? 'empty' : code(fallback), prose(about) + values];
}
