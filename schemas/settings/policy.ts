import { choice, flag, type Setting } from './kinds.ts';

const lockStatus: Setting<number> = {
  fallback: '423',
  about: 'HTTP status for a locked repository. With a 2xx, locks stop nobody and only warn those who push.',
  expects: 'an HTTP status of 2xx, 4xx or 5xx, other than 401',
  parse: (value) => (/^(?!401)[245]\d\d$/.test(value) ? Number(value) : undefined),
};

const wrongPasswordStatus: Setting<'401' | '403'> = {
  ...choice(
    ['401', '403'],
    'HTTP status that git and hg get for a wrong password. After 403 they do not ask for another. Without one they get 401 in any case.',
  ),
  isLenient: true,
};

export const policySettings = {
  allow_custom_hooks_settings: flag(
    true,
    'Administrators may change custom hooks, and so run commands on the server. Existing hooks run either way.',
  ),
  lock_ret_code: lockStatus,
  auth_ret_code: wrongPasswordStatus,
};
