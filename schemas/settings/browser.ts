import { flag, integer, type Setting, text } from './kinds.ts';

const urlPrefix: Setting<string> = {
  fallback: '',
  about: 'Path under which a proxy shows the server, such as `/code`. Requests work with it and without.',
  expects: 'a path such as /code',
  parse(value) {
    const segments = value.split('/').filter(Boolean);
    if (!segments.every((segment) => /^[\w~-][\w.~-]*$/.test(segment))) return undefined;
    return segments.map((segment) => `/${segment}`).join('');
  },
};

export const browserSettings = {
  url_prefix: urlPrefix,
  session_days: integer(
    30,
    [1, 365],
    'Days that a sign-in lasts at most. With "remember me" it lasts a year.',
  ),
  'i18n.enabled': flag(
    true,
    "Show pages in the browser's language, if that is English, German, French or Japanese.",
  ),
  'i18n.lang': text('en', 'The language otherwise: `en`, `de`, `fr` or `ja`. Any other stands for English.'),
};
