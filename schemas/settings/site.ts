import { bytes, choice, flag, integer, line } from './kinds.ts';

/** Administrators change these while the daemon runs, unless the ini file or a variable fixes them. */
export const siteSettings = {
  title: line('', 'Name of the site, shown on every page.'),
  realm: line('Faliro', 'Name that git and hg show when they ask for a password.'),
  clone_uri_tmpl: line(
    '{scheme}://{user}@{netloc}/{repo}',
    'Form of the clone URL that pages show. It may also hold {repoid}.',
  ),
  clone_ssh_tmpl: line(
    'ssh://{system_user}@{hostname}:{port}/{repo}',
    'Form of the SSH clone URL that pages show. It may also hold {repoid}.',
  ),
  dashboard_items: integer(100, [1, 1000], 'Repositories on one page.'),
  admin_grid_items: integer(25, [1, 1000], 'Rows on one page of other lists.'),
  stylify_metalabels: flag(true, 'Show tags such as [featured] in descriptions as labels.'),
  repository_fields: flag(true, "Show repositories' extra fields on pages and in Kallithea's API."),
  registration: choice(
    ['off', 'approved', 'automatic'],
    'Whether visitors may make their own account, and whether it waits for an administrator.',
  ),
  require_second_factor: choice(
    ['off', 'admins', 'all'],
    'Who must have a second factor, of those who give this server a password. Their API keys and SSH keys keep working.',
  ),
  permission_rule: choice(
    ['highest', 'specific'],
    "Which grant wins: the highest, or the most specific (a user's own, then their groups', then everyone's).",
  ),
  default_repo_type: choice(
    ['hg', 'git'],
    'Type of a new repository that names none, if that back end is on.',
  ),
  default_repo_private: flag(false, 'New repositories are private.'),
  default_repo_enable_downloads: flag(false, 'New repositories offer archives.'),
  default_repo_enable_statistics: flag(false, 'New repositories show statistics.'),
  default_repo_enable_locking: flag(false, 'New top-level repositories have locking on.'),
  default_repo_quota: bytes('0', 'Size limit of each repository that has no quota of its own; 0 for none.'),
  hook_repo_size: flag(false, "After a push, show the repository's size and newest changeset to the pusher."),
  hook_update_working_copy: flag(false, "After a Mercurial push, update the server's working copy."),
};

export type SiteSettingName = keyof typeof siteSettings;
