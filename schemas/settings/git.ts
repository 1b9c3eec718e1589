import { bytes, choice, flag, integer, type Setting, text } from './kinds.ts';

const REF_OPTION = /^--(all|(branches|tags|remotes)(=.+)?|(glob|exclude)=.+)$/;

const revFilter: Setting<string[]> = {
  fallback: '--branches --tags',
  about:
    "The refs whose commits a repository's log, feed and search hold beside the default branch's, as options of `git rev-list`.",
  expects: 'some of --all, --branches, --tags, --remotes, --glob=PATTERN and --exclude=PATTERN',
  isLenient: true,
  parse(value) {
    const options = value.split(/\s+/);
    return options.every((option) => REF_OPTION.test(option)) ? options : undefined;
  },
};

export const gitSettings = {
  git_enabled: flag(true, 'Serve Git repositories.'),
  git_path: text('git', 'The git program.'),
  git_object_format: choice(
    ['sha1', 'sha256'],
    'The hash of new Git repositories, unless their creator chooses.',
  ),
  git_ref_format: choice(
    ['files', 'reftable'],
    'How new and imported Git repositories store refs, unless their creator chooses. Reftable needs git 2.45.',
  ),
  git_rev_filter: revFilter,
  git_verify: choice(
    ['after', 'before', 'never'],
    'When git re-checks each pushed pack, which also detects SHA-1 collision attacks.',
  ),
  git_max_downloads: integer(
    8,
    [1, 1024],
    'Most packs made at once for Git clones and fetches; others wait.',
  ),
  git_max_queries: integer(8, [1, 1024], 'Most git processes that list refs for clones and fetches.'),
  clone_cache_size: bytes(
    '2GiB',
    'Disk space for the packs and bundles that equal clones share. With 0, each is computed anew.',
  ),
};
