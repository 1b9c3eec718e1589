import { AppError } from '../../../schemas/errors.ts';
import { type IssuePatternSetting, issueSettings } from '../../../schemas/settings/text.ts';
import type { IniFile } from './ini.ts';

const STEMS = Object.keys(issueSettings) as (keyof typeof issueSettings)[];

export const isIssueKey = (name: string): boolean => name in issueSettings;

/**
 * In the order of the ini file, then of the variables' names. A mistake is put in `problem`, so the daemon
 * still starts.
 */
export function readIssuePatterns(
  ini: IniFile | undefined,
  sections: string[],
  env: NodeJS.ProcessEnv,
): IssuePatternSetting[] {
  const variables = Object.keys(env).filter((name) => /^FALIRO_[^a-z]+$/.test(name));
  const keys = [
    ...(ini?.keys(sections) ?? []),
    ...variables.sort().map((name) => name.slice('FALIRO_'.length).toLowerCase()),
  ];
  const suffixes = keys.flatMap((key) => /^issue_pat(.*)$/.exec(key)?.[1] ?? []);
  return [...new Set(suffixes)].map((suffix) => {
    const setting: IssuePatternSetting = { suffix };
    try {
      for (const stem of STEMS) {
        const key = stem + suffix;
        const value = env[`FALIRO_${key.toUpperCase()}`] ?? ini?.get(sections, key)?.value;
        if (value !== undefined) setting[stem] = value.trim();
      }
    } catch (error) {
      if (!(error instanceof AppError)) throw error;
      setting.problem = error.message;
    }
    return setting;
  });
}
