import { msg, str } from '@lit/localize';
import type { ChainSettingName, SignInMethodName } from '../../../schemas/settings/sign-in.ts';
import { href } from '../../data/location.ts';

export interface Look {
  label: string;
  hint?: string;
  /** Takes a whole row. */
  wide?: true;
  /** A text box if absent. */
  control?: 'flag' | Record<string, string>;
}

export interface MethodLook {
  title: string;
  about: string;
  /** Shown above the settings. */
  advice?: string;
  settings: Partial<Record<ChainSettingName, Look>>;
}

const groups = (): Look => ({
  label: msg('Groups that become user groups'),
  hint: msg('Such as “Developers=devs, Support”; * for all.'),
});

const adminGroups = (): Look => ({
  label: msg('Groups of administrators'),
  hint: msg('If set, it decides who is one at each sign-in.'),
});

const ldap = (): MethodLook => ({
  title: msg('LDAP or Active Directory'),
  about: msg("Passwords are checked by your company's directory."),
  settings: {
    auth_ldap_host: {
      label: msg('Servers'),
      hint: msg('Separated by commas; the first that answers is used.'),
    },
    auth_ldap_port: { label: msg('Port'), hint: msg('If empty, 636 for LDAPS and otherwise 389.') },
    auth_ldap_tls_kind: {
      label: msg('Encryption'),
      control: { ldaps: 'LDAPS', start_tls: 'StartTLS', plain: msg('None') },
    },
    auth_ldap_tls_reqcert: {
      label: msg("The server's certificate"),
      control: {
        demand: msg('Is checked'),
        hard: msg('Is checked (hard)'),
        try: msg('Is checked (try)'),
        allow: msg('Is not checked (allow)'),
        never: msg('Is not checked'),
      },
    },
    auth_ldap_cacertdir: {
      label: msg('Certificates to trust'),
      hint: msg('A PEM file or a folder on this server.'),
    },
    auth_ldap_timeout: { label: msg('Time to wait for a server') },
    auth_ldap_dn_user: { label: msg('Search account'), hint: msg('Its DN; empty to search anonymously.') },
    auth_ldap_dn_pass: { label: msg('Password of the search account') },
    auth_ldap_base_dn: { label: msg('Base DN of users'), hint: msg('Such as ou=people,dc=example,dc=com.') },
    auth_ldap_search_scope: {
      label: msg('Depth of the search'),
      control: { subtree: msg('All below it'), onelevel: msg('One level'), base: msg('Only that entry') },
    },
    auth_ldap_filter: {
      label: msg('Filter for users'),
      wide: true,
      hint: msg('Such as (objectClass=person).'),
    },
    auth_ldap_attr_login: {
      label: msg('Attribute of the user name'),
      hint: msg('sAMAccountName in Active Directory.'),
    },
    auth_ldap_attr_email: { label: msg('Attribute of the e-mail address') },
    auth_ldap_attr_firstname: { label: msg('Attribute of the first name') },
    auth_ldap_attr_lastname: { label: msg('Attribute of the last name') },
    auth_ldap_attr_groups: { label: msg("Attribute of a user's groups"), hint: msg('Such as memberOf.') },
    auth_ldap_group_filter: { label: msg('Or a filter that finds them'), hint: msg('Such as (member=$dn).') },
    auth_ldap_group_base_dn: { label: msg('Base DN of groups'), wide: true },
    auth_ldap_groups: groups(),
    auth_ldap_admin_groups: adminGroups(),
  },
});

const container = (): MethodLook => ({
  title: msg('Web server'),
  about: msg('A proxy signs people in, and names them in a header.'),
  advice: msg(
    'Only proxies listed as trusted_proxies in the ini file are believed. The proxy must set or remove every header named here, or visitors can send their own.',
  ),
  settings: {
    auth_container_header: {
      label: msg('Header with the user name'),
      hint: msg('REMOTE_USER is no header, and is skipped.'),
    },
    auth_container_fallback_header: { label: msg('Header to read otherwise') },
    auth_container_firstname_header: { label: msg('Header with the first name') },
    auth_container_lastname_header: { label: msg('Header with the last name') },
    auth_container_email_header: { label: msg('Header with the e-mail address') },
    auth_container_clean_username: {
      label: msg('Drop the realm or domain from the name'),
      control: 'flag',
      wide: true,
    },
  },
});

const crowd = (): MethodLook => ({
  title: 'Crowd',
  about: msg('Passwords are checked by Atlassian Crowd.'),
  settings: {
    auth_crowd_host: { label: msg('Server'), wide: true },
    auth_crowd_method: { label: msg('Protocol'), control: { https: 'HTTPS', http: 'HTTP' } },
    auth_crowd_port: { label: msg('Port') },
    auth_crowd_app_name: { label: msg('Name of the application') },
    auth_crowd_app_password: { label: msg('Password of the application') },
    auth_crowd_groups: groups(),
    auth_crowd_admin_groups: adminGroups(),
  },
});

const pam = (): MethodLook => ({
  title: 'PAM',
  about: msg("Passwords are those of this machine's Unix accounts."),
  advice: msg('The program pamtester must be installed on the server.'),
  settings: {
    auth_pam_service: { label: msg('PAM service'), hint: msg('A file in /etc/pam.d.') },
    auth_pam_gecos: {
      label: msg('Pattern of full names'),
      wide: true,
      hint: msg('A regular expression with first_name and last_name.'),
    },
    auth_pam_groups: groups(),
    auth_pam_admin_groups: adminGroups(),
  },
});

const oidc = (): MethodLook => ({
  title: 'OpenID Connect',
  about: msg('Single sign-on at a provider. Its users give git and hg an API key.'),
  advice: msg(
    str`Register this redirect URI with the provider: ${location.origin + href('_admin/oidc/callback')}`,
  ),
  settings: {
    auth_oidc_issuer: { label: msg('Issuer URL') },
    auth_oidc_label: { label: msg('Name on the sign-in button') },
    auth_oidc_client_id: { label: msg('Client id') },
    auth_oidc_client_secret: { label: msg('Client secret') },
    auth_oidc_client_auth: {
      label: msg('How the secret is sent'),
      control: {
        auto: msg('As the provider offers'),
        client_secret_basic: 'client_secret_basic',
        client_secret_post: 'client_secret_post',
      },
    },
    auth_oidc_scopes: { label: msg('Scopes') },
    auth_oidc_username_claim: { label: msg('Claim with the user name') },
    auth_oidc_groups_claim: { label: msg('Claim with the groups') },
    auth_oidc_required_groups: {
      label: msg('Groups that may sign in'),
      hint: msg('If empty, everyone whom the provider knows.'),
    },
    auth_oidc_groups: groups(),
    auth_oidc_admin_groups: adminGroups(),
  },
});

export const methodLooks = (): Record<SignInMethodName, MethodLook> => ({
  internal: {
    title: msg('Local passwords'),
    about: msg('Accounts whose password this server keeps.'),
    settings: {},
  },
  ldap: ldap(),
  oidc: oidc(),
  container: container(),
  crowd: crowd(),
  pam: pam(),
});

export const newAccountLooks = (): MethodLook['settings'] => ({
  extern_activate: {
    label: msg('An account that is made at its first sign-in'),
    wide: true,
    control: { auto: msg('Works at once'), manual: msg('Waits for an administrator to activate it') },
  },
});
