import { isUtf8 } from 'node:buffer';
import { AppError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import type { HttpRequest } from '../../base/http/exchange.ts';
import type { ChainValues } from './chain-settings.ts';
import { type SignInMethod, textOf, withoutRealm } from './method.ts';

/**
 * Takes a header's own name or its CGI name. Other CGI variables, such as `REMOTE_USER`, are no headers:
 * reading one of that name would believe any client whose proxy lets it through.
 */
export function headerNamed(setting: string): string | undefined {
  const name = setting.toLowerCase();
  if (name.startsWith('http_')) return name.slice('http_'.length).replaceAll('_', '-');
  return name === '' || name.includes('_') ? undefined : name;
}

function read({ headers }: HttpRequest, setting: string): string | undefined {
  const name = headerNamed(setting);
  const value = textOf(name && headers.get(name));
  // Apache writes this for a variable that is not set.
  if (value === undefined || value === '(null)') return undefined;
  // To Kallithea, `Remote-User` and `REMOTE_USER` were one header, so its proxy may set one and let a client's other through.
  if ((headers.get(name!.replaceAll('-', '_')) ?? value).trim() !== value)
    throw new AppError('forbidden', `the header ${name} came twice, with different values`);
  const bytes = Buffer.from(value, 'latin1');
  return bytes.toString('latin1') === value && isUtf8(bytes) ? bytes.toString() : value;
}

/** The user whom a web server in front of us has signed in. */
export function containerMethod(values: ChainValues, { trusted_proxies }: Settings): SignInMethod {
  return {
    recognize(request) {
      if (!request.viaProxy) return undefined;
      const name =
        read(request, values.auth_container_header) ?? read(request, values.auth_container_fallback_header);
      if (name === undefined) return undefined;
      // Repeated headers arrive joined by a comma, and cleaning could leave the client's own of the two.
      const isCleaned = values.auth_container_clean_username && !name.includes(',');
      const username = isCleaned ? withoutRealm(name) : name;
      return {
        method: 'container',
        username,
        login: username,
        externName: username,
        email: read(request, values.auth_container_email_header),
        firstName: read(request, values.auth_container_firstname_header),
        lastName: read(request, values.auth_container_lastname_header),
      };
    },

    async probe(note) {
      if (trusted_proxies.length === 0)
        throw new AppError('invalid_input', 'no proxy is believed: set trusted_proxies in the ini file');
      const names = [values.auth_container_header, values.auth_container_fallback_header].flatMap(
        (setting) => headerNamed(setting) ?? [],
      );
      if (names.length === 0) throw new AppError('invalid_input', 'neither setting names a header');
      note(`a trusted proxy may name the user in \`${names.join('` or `')}\``);
    },
  };
}
