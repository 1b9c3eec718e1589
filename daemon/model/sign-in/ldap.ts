import type { Client, Entry } from 'ldapts';
import { AppError, systemErrorCode } from '../../../schemas/errors.ts';
import { foldName } from '../../../schemas/paths.ts';
import type { ChainValues } from './chain-settings.ts';
import { directoryUrls, withDirectory } from './ldap-connection.ts';
import { inBrackets, parseFilter, searchFilter } from './ldap-filter.ts';
import { escapeValue, fillIn, firstValueOf, isBelow } from './ldap-names.ts';
import {
  type Identity,
  type Note,
  requireSettings,
  type SignInMethod,
  textOf,
  withoutRealm,
} from './method.ts';

const SCOPES = { base: 'base', onelevel: 'one', subtree: 'sub' } as const;
const MOST_NAMESAKES = 10;
/** Asks for no attributes; RFC 4511, 4.5.1.8. */
const NAME_ONLY = ['1.1'];
/** Result codes by which servers refuse a user: constraintViolation, inappropriateAuthentication, invalidCredentials, unwillingToPerform. */
const REFUSALS: unknown[] = [19, 48, 49, 53];

function valuesOf(entry: Entry, attribute: string): string[] {
  const found = Object.entries(entry).find(([name]) => name.toLowerCase() === attribute.toLowerCase())?.[1];
  return [found].flat().flatMap((value) => textOf(value) ?? []);
}

function explain(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (systemErrorCode(error) === 'ECONNREFUSED') return 'it refused the connection';
  // ldapts puts the meaning of a result code only in the name, as in `NoSuchObjectError`.
  const isResult = 'code' in error && typeof error.code === 'number';
  const meaning = error.name
    .replace(/Error$/, '')
    .replace(/(?<=[a-z])(?=[A-Z])/g, ' ')
    .toLowerCase();
  return isResult ? `${meaning} (${error.message.trim()})` : error.message || (systemErrorCode(error) ?? '');
}

async function accepts(client: Client, dn: string, password: string, note: Note): Promise<boolean> {
  try {
    await client.bind(dn, password);
    note(`\`${dn}\` is signed in`);
    return true;
  } catch (error) {
    if (!(error instanceof Error && 'code' in error && REFUSALS.includes(error.code))) throw error;
    note(`\`${dn}\` is refused: ${explain(error)}`);
    return false;
  }
}

/** LDAP and Active Directory: finds the user's entry, and binds as it. */
export function ldapMethod(values: ChainValues): SignInMethod {
  const { auth_ldap_dn_user: searcher, auth_ldap_dn_pass: searcherPassword } = values;
  const searchesAsUser = searcherPassword === '' && searcher.includes('$login');
  /** The server that last answered is asked first, so that only one sign-in waits for a dead one. */
  let preferred = 0;

  function servers(): URL[] {
    requireSettings(values, 'auth_ldap_host', 'auth_ldap_base_dn', 'auth_ldap_attr_login');
    if (searcher !== '' && !searchesAsUser) requireSettings(values, 'auth_ldap_dn_pass');
    return directoryUrls(values);
  }

  async function bindSearcher(client: Client): Promise<void> {
    if (searcher === '' || searchesAsUser) return;
    await client.bind(searcher, searcherPassword).catch((error: unknown) => {
      const isRefusal = error instanceof Error && 'code' in error && REFUSALS.includes(error.code);
      throw isRefusal ? new Error(`the search account is refused: ${explain(error)}`) : error;
    });
  }

  async function search(client: Client, condition: string, note: Note): Promise<Entry[]> {
    const filter = `(&${inBrackets(values.auth_ldap_filter)}(${values.auth_ldap_attr_login}=${condition}))`;
    // Alone first, since a stray bracket in it could close the one around both.
    if (values.auth_ldap_filter.trim()) parseFilter(values.auth_ldap_filter);
    const kinds = ['login', 'firstname', 'lastname', 'email', 'groups'] as const;
    const { searchEntries } = await client.search(values.auth_ldap_base_dn, {
      scope: SCOPES[values.auth_ldap_search_scope],
      filter: await searchFilter(filter),
      attributes: kinds.map((kind) => values[`auth_ldap_attr_${kind}`]).filter(Boolean),
      sizeLimit: MOST_NAMESAKES,
    });
    note(`\`${filter}\` finds ${searchEntries.length > 0 ? `\`${searchEntries[0]!.dn}\`` : 'nobody'}`);
    return searchEntries;
  }

  async function groupsOf(client: Client, entry: Entry, login: string): Promise<string[] | undefined> {
    const { auth_ldap_attr_groups: attribute, auth_ldap_group_filter: filter } = values;
    const base = values.auth_ldap_group_base_dn;
    if (attribute === '' && filter === '') return undefined;
    const dns = valuesOf(entry, attribute).filter((dn) => isBelow(dn, base));
    if (filter !== '') {
      await bindSearcher(client);
      const { searchEntries } = await client.search(base || values.auth_ldap_base_dn, {
        filter: await searchFilter(fillIn(filter, { dn: entry.dn, login })),
        attributes: NAME_ONLY,
        paged: { pageSize: 500 },
      });
      dns.push(...searchEntries.map(({ dn }) => dn));
    }
    return [...new Set(dns.map(firstValueOf))];
  }

  async function identify(
    client: Client,
    login: string,
    password: string,
    note: Note,
  ): Promise<Identity | undefined> {
    if (searchesAsUser && !(await accepts(client, fillIn(searcher, { login }), password, note)))
      return undefined;
    await bindSearcher(client);
    for (const entry of await search(client, escapeValue(login), note)) {
      // A directory also matches other spellings, with spaces or wide letters, which the throttle would count apart.
      const name = valuesOf(entry, values.auth_ldap_attr_login).find(
        (own) => foldName(own) === foldName(login),
      );
      if (name === undefined) note(`\`${entry.dn}\` shows no such ${values.auth_ldap_attr_login}`);
      if (name === undefined || !(await accepts(client, entry.dn, password, note))) continue;
      const isAddress = name.includes('@');
      return {
        method: 'ldap',
        username: isAddress ? withoutRealm(name) : name,
        login: name,
        externName: isAddress ? name.toLowerCase() : entry.dn,
        isNameShared: isAddress,
        email: valuesOf(entry, values.auth_ldap_attr_email)[0],
        firstName: valuesOf(entry, values.auth_ldap_attr_firstname)[0],
        lastName: valuesOf(entry, values.auth_ldap_attr_lastname)[0],
        groups: await groupsOf(client, entry, name),
      };
    }
    return undefined;
  }

  return {
    async checkPassword(login, password, note) {
      if (login === '' || /[,\p{Cc}]/u.test(login)) return undefined;
      const urls = servers();
      const problems: string[] = [];
      for (const url of new Set([urls[preferred]!, ...urls])) {
        try {
          const identity = await withDirectory(url, values, (client) =>
            identify(client, login, password, note),
          );
          preferred = urls.indexOf(url);
          return identity;
        } catch (error) {
          problems.push(`\`${url.href}\`: ${explain(error)}`);
        }
      }
      throw new AppError('remote_failed', problems.join('; '));
    },

    async probe(note) {
      const problems: string[] = [];
      for (const url of servers())
        await withDirectory(url, values, async (client) => {
          await bindSearcher(client);
          if (searchesAsUser) await client.search('', { scope: 'base', attributes: NAME_ONLY });
          else if ((await search(client, '*', note)).length === 0)
            throw new Error('the search finds no user');
          note(`\`${url.href}\` works`);
        }).catch((error: unknown) => problems.push(`\`${url.href}\`: ${explain(error)}`));
      if (problems.length > 0) throw new AppError('remote_failed', problems.join('; '));
    },
  };
}
