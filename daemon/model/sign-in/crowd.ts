import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { AppError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { basicAuthorization } from '../../base/outbound/urls.ts';
import type { ChainValues } from './chain-settings.ts';
import { requireSettings, type SignInMethod, textOf, withoutRealm } from './method.ts';
import { askProvider } from './provider-fetch.ts';

const CrowdUser = z.looseObject({ name: z.string(), active: z.boolean() });
const CrowdGroups = z.object({ groups: z.array(z.object({ name: z.string() })) });
const CrowdRefusal = z.object({ reason: z.string() });

/** Atlassian Crowd, through its REST API. */
export function crowdMethod(values: ChainValues, settings: Settings): SignInMethod {
  async function ask(path: string, username: string, body?: object): Promise<Response> {
    requireSettings(values, 'auth_crowd_app_name', 'auth_crowd_app_password');
    const { auth_crowd_method: scheme, auth_crowd_host: host, auth_crowd_port: port } = values;
    const url = URL.parse(`${scheme}://${host}:${port}/crowd/rest/usermanagement/latest/${path}`);
    if (!url)
      throw new AppError('invalid_input', `\`${host}\` is not a host name`, { field: 'auth_crowd_host' });
    url.searchParams.set('username', username);
    const authorization = basicAuthorization({
      username: values.auth_crowd_app_name,
      password: values.auth_crowd_app_password,
    });
    const reply = await askProvider(settings, url, url, {
      method: body ? 'POST' : 'GET',
      headers: { authorization, accept: 'application/json', 'content-type': 'application/json' },
      body: body && JSON.stringify(body),
    });
    if (reply.status !== 401 && reply.status !== 403) return reply;
    throw new AppError(
      'remote_failed',
      `Crowd refuses the application's name, password or address (HTTP ${reply.status})`,
    );
  }

  async function read<Value>(reply: Response, status: number, shape: z.ZodType<Value>): Promise<Value> {
    const { data } = shape.safeParse(await reply.json().catch(() => undefined));
    if (data !== undefined && reply.status === status) return data;
    throw new AppError('remote_failed', `the answer is not one of Crowd's (HTTP ${reply.status})`);
  }

  return {
    async checkPassword(login, password, note) {
      const reply = await ask('authentication', login, { value: password });
      if (reply.status === 400)
        return note(`Crowd refuses: ${(await read(reply, 400, CrowdRefusal)).reason}`);
      const user = await read(reply, 200, CrowdUser);
      if (!user.active) return note('the account is not active in Crowd');
      const { groups } = await read(await ask('user/group/nested', user.name), 200, CrowdGroups);
      const isAddress = user.name.includes('@');
      return {
        method: 'crowd',
        username: isAddress ? withoutRealm(user.name) : user.name,
        login: user.name,
        externName: user.name,
        isNameShared: isAddress,
        email: textOf(user['email']),
        firstName: textOf(user['first-name']),
        lastName: textOf(user['last-name']),
        groups: groups.map(({ name }) => name),
      };
    },

    async probe(note) {
      await read(await ask('authentication', randomUUID(), { value: randomUUID() }), 400, CrowdRefusal);
      note('Crowd accepts the application');
    },
  };
}
