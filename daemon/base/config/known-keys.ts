import { type SettingName, settingTable } from '../../../schemas/settings/index.ts';

/** The sections that settings are read from, the strongest first. `[DEFAULT]` comes last. */
export const SECTIONS = ['faliro', 'server:main', 'app:main'];

export const isSettingName = (key: string): key is SettingName => Object.hasOwn(settingTable, key);

/** Keys of Kallithea that come in families. */
const FAMILIES =
  /^(issue_(pat|server_link|sub|prefix)|threadpool_|(beaker|broker|celeryd?|errormator|errorpage|appenlight|i18n|index|logview|sentry|session|sqlalchemy|trace_errors)\.)/;

/** Its other keys, and those of the Python servers that run it. */
const KALLITHEA_KEYS = new Set(
  `allow_repo_location_change app_instance_uuid archive_cache_dir bugtracker cache_dir
  commit_parse_limit debug email_to error_email_from filter-with full_stack gist_alias_url git_hook_interpreter
  ignore_alembic_revision index_dir initial_repo_scan instance_id kallithea_cli_path
  lang max_requests next_iteration_rev_limit pdebug prefix proc_name ssh_authorized_keys ssh_locale static_files
  threads timeout use use_celery use_threadpool use_wsgi_wrapper vcs_full_cache worker_class workers`.split(
    /\s+/,
  ),
);

export const isKnownKey = (key: string): boolean =>
  isSettingName(key) || KALLITHEA_KEYS.has(key) || FAMILIES.test(key);

/** Keys of Kallithea that Faliro ignores: the values that need no warning, and what Faliro does instead. */
export const WITHOUT_EFFECT: Record<string, [harmless: RegExp, here: string]> = {
  initial_repo_scan: [/^(f|no?$|off|0)/i, 'run `faliro repo-scan` to find new repositories'],
  static_files: [/^(t|y|on|1)/i, 'Faliro serves its own pages, so the proxy must pass every path on'],
  next_iteration_rev_limit: [/^0$/, 'the list of newer changesets has a fixed limit'],
};

/** Edits that turn one word into the other; two letters that changed places count as one. */
function distance(from: string, to: string): number {
  const rows = [Array.from({ length: to.length + 1 }, (_, column) => column)];
  for (let i = 1; i <= from.length; i++) {
    const [above, row] = [rows[i - 1]!, [i]];
    for (let j = 1; j <= to.length; j++) {
      const swapped = i > 1 && j > 1 && from[i - 1] === to[j - 2] && from[i - 2] === to[j - 1];
      const replaced = above[j - 1]! + Number(from[i - 1] !== to[j - 1]);
      row.push(
        Math.min(above[j]! + 1, row[j - 1]! + 1, replaced, swapped ? rows[i - 2]![j - 2]! + 1 : Infinity),
      );
    }
    rows.push(row);
  }
  return rows.at(-1)!.at(-1)!;
}

/** The candidate that `word` is most likely a slip for. Case and punctuation cost nothing. */
export function nearest(word: string, candidates: readonly string[]): string | undefined {
  const bare = (text: string): string => text.toLowerCase().replace(/[\s_.:-]/g, '');
  const typed = bare(word).slice(0, 100);
  let best = { candidate: undefined as string | undefined, cost: typed.length < 7 ? 2 : 3 };
  for (const candidate of candidates) {
    const cost = distance(typed, bare(candidate));
    if (cost < best.cost) best = { candidate, cost };
  }
  return best.candidate;
}

export const nearestSetting = (key: string): string | undefined => nearest(key, Object.keys(settingTable));
