import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { atEnd } from '../../../support/fixtures.ts';
import { listen } from '../../../support/ports.ts';
import { basic } from '../../../support/sign-in.ts';

/** The two calls of Crowd's REST API that signing in needs. Each of `people` has a `name`, `password` and `groups`. */
export async function startCrowd(people) {
  const application = { auth_crowd_app_name: 'faliro', auth_crowd_app_password: 'crowd-secret' };

  async function answer(request): Promise<[number, unknown]> {
    if (request.headers.authorization !== basic('faliro', 'crowd-secret'))
      return [401, 'Application failed to authenticate'];
    const url = new URL(request.url, 'http://crowd');
    const call = `${request.method} ${url.pathname.replace('/crowd/rest/usermanagement/latest/', '')}`;
    const person = people.find(({ name }) => name === url.searchParams.get('username')?.toLowerCase());
    if (!person) return [call === 'POST authentication' ? 400 : 404, { reason: 'USER_NOT_FOUND' }];
    const { password, groups, ...profile } = person;
    if (call === 'GET user/group/nested')
      return groups ? [200, { groups: groups.map((name) => ({ name })) }] : [500, {}];
    if (call !== 'POST authentication') return [404, {}];
    const { value }: any = await json(request);
    return value === password
      ? [200, { active: true, ...profile }]
      : [400, { reason: 'INVALID_USER_AUTHENTICATION' }];
  }

  const server = createServer((request, response) => {
    void answer(request).then(([status, body]) => response.writeHead(status).end(JSON.stringify(body)));
  });
  atEnd(() => server.close().closeAllConnections());
  return { ...application, auth_crowd_port: await listen(server) };
}
