import { type Setting, text } from './kinds.ts';

const metricsToken: Setting<string> = {
  ...text('', 'Switches `/_admin/metrics` on, and opens it to whoever sends this as a Bearer token.'),
  expects: 'at least 20 letters, digits and signs without spaces, as from `openssl rand -hex 20`',
  parse: (value) => (/^([!-~]{20,})?$/.test(value) ? value : undefined),
};

export const monitoringSettings = { metrics_token: metricsToken };
