import { choice, duration, flag, line, path, type Setting, text } from './kinds.ts';

export const signInMethodNames = ['internal', 'ldap', 'container', 'crowd', 'pam', 'oidc'] as const;
export type SignInMethodName = (typeof signInMethodNames)[number];

const plugins: Setting<SignInMethodName[]> = {
  fallback: 'internal',
  about: "The sign-in methods, in the order in which they are asked. Kallithea's long names also work.",
  expects: `a list of ${signInMethodNames.join(', ')}`,
  parse(value) {
    const names = value
      .split(/[\s,]+/)
      .filter(Boolean)
      .map((word) => word.replace(/^\w+\.lib\.auth_modules\.auth_/, '').toLowerCase())
      .map((word) => signInMethodNames.find((name) => name === word));
    return names.length > 0 && names.every((name) => name !== undefined) ? [...new Set(names)] : undefined;
  },
};

function matching(pattern: RegExp, expects: string, fallback: string, about: string): Setting<string> {
  return { fallback, about, expects, parse: (value) => (pattern.test(value) ? value : undefined) };
}

const longLine = (fallback: string, about: string): Setting<string> =>
  matching(/^\P{Cc}{0,4000}$/u, 'one line of up to 4000 characters', fallback, about);

const filter = (about: string): Setting<string> =>
  matching(/^[\P{Cc}\t\r\n]{0,4000}$/u, 'an LDAP filter of up to 4000 characters', '', about);

const attribute = (fallback: string, about: string): Setting<string> =>
  matching(/^[\w.;-]{0,100}$/, 'the name of an LDAP attribute', fallback, about);

const header = (fallback: string, about: string): Setting<string> =>
  matching(/^[\w-]{0,100}$/, 'a header such as X-Forwarded-User or HTTP_X_FORWARDED_USER', fallback, about);

function port(fallback: string, about: string): Setting<string> {
  const parse = (value: string): string | undefined =>
    /^([1-9]\d*)?$/.test(value) && Number(value) <= 65_535 ? value : undefined;
  return { fallback, about, expects: 'empty, or a port from 1 to 65535', parse };
}

const enabled = (method: string): Setting<boolean> =>
  flag(true, `False switches \`${method}\` off although auth_plugins lists it.`);

const groups = (): Setting<string> =>
  longLine(
    '*',
    'Outside groups that become user groups: a comma list of `name` or `name=user group`; `*` for all. A name with a comma goes in double quotes.',
  );

const adminGroups = (): Setting<string> =>
  longLine(
    '',
    'Comma list of outside groups whose members, and no other users of this method, are administrators.',
  );

const ldap = {
  auth_ldap_enabled: enabled('ldap'),
  auth_ldap_host: matching(
    /^([\w:[][\w.:[\], -]{0,1000})?$/,
    'a comma list of host names, each with an optional port',
    '',
    'Comma list of directory servers, as `host` or `host:port`. The first that answers is used.',
  ),
  auth_ldap_port: port('', 'Port of hosts that name none. Empty: 636 for LDAPS, otherwise 389.'),
  auth_ldap_tls_kind: choice(['ldaps', 'start_tls', 'plain'], 'How the connection is encrypted.'),
  auth_ldap_tls_reqcert: choice(
    ['demand', 'hard', 'try', 'allow', 'never'],
    "`allow` and `never` accept any certificate. The others check the server's certificate and name.",
  ),
  auth_ldap_cacertdir: path('', "File or folder of PEM certificates to trust, in place of Node's own."),
  auth_ldap_timeout: duration('10s', 'How long one directory server has to answer.'),
  auth_ldap_dn_user: longLine(
    '',
    "Account that searches; empty for anonymous. Without a password, `$login` in it becomes the login, and the user's password is used.",
  ),
  auth_ldap_dn_pass: text('', 'Password of the account that searches.'),
  auth_ldap_base_dn: longLine('', 'Where the search for users starts.'),
  auth_ldap_search_scope: choice(['subtree', 'onelevel', 'base'], 'How deep the search goes.'),
  auth_ldap_filter: filter('Filter that a user must also match, such as `(objectClass=person)`.'),
  auth_ldap_attr_login: attribute(
    'uid',
    'Attribute with the user name; `sAMAccountName` in Active Directory.',
  ),
  auth_ldap_attr_firstname: attribute('givenName', 'Attribute with the first name.'),
  auth_ldap_attr_lastname: attribute('sn', 'Attribute with the last name.'),
  auth_ldap_attr_email: attribute('mail', 'Attribute with the e-mail address.'),
  auth_ldap_attr_groups: attribute(
    '',
    "Attribute of a user that lists the user's groups, such as `memberOf`.",
  ),
  auth_ldap_group_filter: filter(
    "Filter that finds a user's groups, such as `(member=$dn)` or `(memberUid=$login)`.",
  ),
  auth_ldap_group_base_dn: longLine(
    '',
    'Only groups below this count. Empty: auth_ldap_base_dn for the filter, and any for the attribute.',
  ),
  auth_ldap_groups: groups(),
  auth_ldap_admin_groups: adminGroups(),
};

const container = {
  auth_container_enabled: enabled('container'),
  auth_container_header: header(
    'REMOTE_USER',
    'Header in which a proxy of trusted_proxies names the user. `REMOTE_USER` is no header, and is skipped.',
  ),
  auth_container_fallback_header: header('HTTP_X_FORWARDED_USER', 'Header to read if the first is absent.'),
  auth_container_email_header: header('', 'Header with the e-mail address.'),
  auth_container_firstname_header: header('', 'Header with the first name.'),
  auth_container_lastname_header: header('', 'Header with the last name.'),
  auth_container_clean_username: flag(true, 'Drop `@realm` and `DOMAIN\\` from the name.'),
};

const crowd = {
  auth_crowd_enabled: enabled('crowd'),
  auth_crowd_method: choice(['http', 'https'], 'How Crowd is reached.'),
  auth_crowd_host: matching(/^[\w.:[\]-]{1,255}$/, 'a host name', '127.0.0.1', 'Host of the Crowd server.'),
  auth_crowd_port: port('8095', 'Its port.'),
  auth_crowd_app_name: line('', 'Name of the application in Crowd.'),
  auth_crowd_app_password: text('', 'Password of that application.'),
  auth_crowd_groups: groups(),
  auth_crowd_admin_groups: adminGroups(),
};

const pam = {
  auth_pam_enabled: enabled('pam'),
  auth_pam_service: matching(/^\w[\w.-]{0,99}$/, 'a file name in /etc/pam.d', 'login', 'PAM service to ask.'),
  auth_pam_gecos: line(
    String.raw`(?P<last_name>.+),\s*(?P<first_name>\w+)`,
    "Regular expression that finds `first_name` and `last_name` in the Unix account's comment.",
  ),
  auth_pam_groups: groups(),
  auth_pam_admin_groups: adminGroups(),
};

const oidc = {
  auth_oidc_enabled: enabled('oidc'),
  auth_oidc_issuer: matching(
    /^(https?:\/\/[^\s?#@]{1,500})?$/,
    'a URL such as https://id.example.com',
    '',
    'Issuer URL of the OpenID Connect provider. Plain http works only on loopback.',
  ),
  auth_oidc_client_id: line('', 'Client id that the provider gave this server.'),
  auth_oidc_client_secret: text('', 'Its secret; empty for a public client.'),
  auth_oidc_client_auth: choice(
    ['auto', 'client_secret_basic', 'client_secret_post'],
    'How the secret is sent. `auto` takes Basic if the provider offers it.',
  ),
  auth_oidc_label: line('', 'Name of the provider on the sign-in button.'),
  auth_oidc_scopes: line('openid profile email', 'Scopes to ask for.'),
  auth_oidc_username_claim: line('preferred_username', 'Claim that names a new account. `@…` is dropped.'),
  auth_oidc_groups_claim: line('', "Claim that lists the user's groups."),
  auth_oidc_required_groups: longLine('', 'Comma list of groups; if set, only their members get in.'),
  auth_oidc_groups: groups(),
  auth_oidc_admin_groups: adminGroups(),
};

/** Administrators change these while the daemon runs, unless the ini file or a variable fixes them. */
export const chainSettings = {
  auth_plugins: plugins,
  extern_activate: choice(
    ['auto', 'manual'],
    'Whether an account that an outside method creates is active at once, or waits for an administrator.',
  ),
  auth_internal_enabled: enabled('internal'),
  ...ldap,
  ...container,
  ...crowd,
  ...pam,
  ...oidc,
};
export type ChainSettingName = keyof typeof chainSettings;

/** Each secret, and the settings that say where it is sent. */
export const chainSecrets: Partial<Record<ChainSettingName, ChainSettingName[]>> = {
  auth_ldap_dn_pass: ['auth_ldap_host', 'auth_ldap_port'],
  auth_crowd_app_password: ['auth_crowd_host', 'auth_crowd_port'],
  auth_oidc_client_secret: ['auth_oidc_issuer'],
};

export const signInSettings = {
  ...chainSettings,
  auth_pam_helper: text(
    'pamtester',
    'Program that asks PAM. It gets `SERVICE USER authenticate acct_mgmt`, and the password on its input.',
  ),
  auth_cache_time: duration(
    '1m',
    'How long a password that an outside method accepted is not checked again.',
  ),
};
