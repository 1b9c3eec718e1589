import { readdir, readFile, stat } from 'node:fs/promises';
import { connect, isIP, type Socket } from 'node:net';
import { join } from 'node:path';
import { type ConnectionOptions, connect as connectSecurely } from 'node:tls';
import type { Client } from 'ldapts';
import { AppError, systemErrorCode } from '../../../schemas/errors.ts';
import { hostOf } from '../../base/outbound/urls.ts';
import type { ChainValues } from './chain-settings.ts';

export function directoryUrls({ auth_ldap_host, auth_ldap_port, auth_ldap_tls_kind }: ChainValues): URL[] {
  const [scheme, usualPort] = auth_ldap_tls_kind === 'ldaps' ? ['ldaps', '636'] : ['ldap', '389'];
  return auth_ldap_host
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((host) => {
      const url = URL.parse(`${scheme}://${isIP(host) === 6 ? `[${host}]` : host}`);
      if (!url)
        throw new AppError('invalid_input', `\`${host}\` is not a host name`, { field: 'auth_ldap_host' });
      url.port ||= auth_ldap_port || usualPort;
      return url;
    });
}

async function readAuthorities(path: string): Promise<string[]> {
  try {
    const files = (await stat(path)).isDirectory()
      ? (await readdir(path)).map((name) => join(path, name))
      : [path];
    const found: string[] = [];
    for (const file of files) {
      const text = await readFile(file, 'latin1').catch(() => '');
      if (text.includes('-----BEGIN CERTIFICATE-----')) found.push(text);
    }
    if (found.length > 0) return found;
  } catch (error) {
    if (!systemErrorCode(error)) throw error;
  }
  throw new AppError('invalid_input', `no PEM certificate can be read at ${path}`, {
    field: 'auth_ldap_cacertdir',
  });
}

async function tlsOptionsFor(host: string, values: ChainValues): Promise<ConnectionOptions> {
  const rejectUnauthorized = !['never', 'allow'].includes(values.auth_ldap_tls_reqcert);
  const path = values.auth_ldap_cacertdir;
  const ca = rejectUnauthorized && path !== '' ? await readAuthorities(path) : undefined;
  return { host, servername: isIP(host) ? undefined : host, rejectUnauthorized, ca };
}

/** Runs `talk` on one connection to one server, within `auth_ldap_timeout`. */
export async function withDirectory<Result>(
  url: URL,
  values: ChainValues,
  talk: (client: Client) => Promise<Result>,
): Promise<Result> {
  const { Client } = await import('ldapts');
  const [host, port, kind] = [hostOf(url), Number(url.port), values.auth_ldap_tls_kind];
  const tls = kind === 'plain' ? {} : await tlsOptionsFor(host, values);
  let socket: Socket | undefined;
  // ldapts reconnects by itself, and would then send the password without StartTLS.
  const once =
    <Made extends Socket>(open: () => Made) =>
    (): Made => {
      if (socket) throw new Error('it closed the connection');
      return (socket = open());
    };
  const client = new Client({
    url: url.href,
    createConnection: once(() => connect({ host, port, noDelay: true })),
    ...(kind === 'ldaps' && { createSecureConnection: once(() => connectSecurely({ ...tls, port })) }),
  });
  const converse = async (): Promise<Result> => {
    if (kind === 'start_tls') await client.startTLS(tls);
    const result = await talk(client);
    await client.unbind().catch(() => {});
    return result;
  };
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error('it did not answer in time')), values.auth_ldap_timeout);
  });
  try {
    return await Promise.race([converse(), timeout]);
  } finally {
    clearTimeout(timer);
    socket?.destroy();
  }
}
