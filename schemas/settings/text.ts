import { text } from './kinds.ts';

/** Each also exists with any suffix, so the daemon reads them through `issuePatterns`. */
export const issueSettings = {
  issue_pat: text(
    '',
    'A Python regular expression that finds references to issues. For more patterns, give this key and the next two a common suffix; see [Issue links](issue-links.md).',
  ),
  issue_server_link: text(
    '',
    'Where a reference leads. It may hold `\\1`, `\\g<name>`, `{repo}` and `{repo_name}`.',
  ),
  issue_sub: text(
    '',
    "The link's text, with `\\1` or `\\g<name>`. It must be present; empty keeps the matched text.",
  ),
  issue_prefix: text(
    '',
    'The older form of `issue_sub`: the text is this and `{id}`, which is all groups joined.',
  ),
};

export const textSettings = { ...issueSettings };

/** The keys that share a suffix. One that is absent differs from one that is empty. */
export type IssuePatternSetting = { suffix: string; problem?: string } & {
  [Key in keyof typeof issueSettings]?: string;
};
