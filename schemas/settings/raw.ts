import { bytes, flag, integer, list, type Setting } from './kinds.ts';

const canonicalUrl: Setting<string> = {
  fallback: '',
  about:
    'Base of absolute links, such as `https://example.com/code`. If empty, it is taken from the request.',
  expects: 'an http or https URL without credentials or a query',
  parse(value) {
    if (value === '') return '';
    const url = URL.parse(value);
    const isFit = url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname;
    return isFit ? url.href.replace(/\/+$/, '') : undefined;
  },
};

export const rawSettings = {
  canonical_url: canonicalUrl,
  api_access_controllers_whitelist: list(
    '',
    'If set, API keys open only feeds and the raw views listed, such as `FilesController:raw`.',
  ),
  max_archives: integer(4, [1, 128], 'Most archives made at once; others wait.'),
  rss_items_per_page: integer(10, [1, 1000], "Changesets in a repository's feed."),
  rss_cut_off_limit: bytes('256000', "Bytes of each changeset's diff that a feed counts lines in, or shows."),
  rss_include_diff: flag(false, "Feeds show each changeset's diff."),
};
