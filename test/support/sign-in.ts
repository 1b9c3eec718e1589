import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import type { Daemon } from './daemon.ts';

export const basic = (login: string, secret: string, encoding: BufferEncoding = 'utf8') =>
  `Basic ${Buffer.from(`${login}:${secret}`, encoding).toString('base64')}`;

/** The name of the user that an `Authorization` header signs in, or else the code of the refusal. */
export async function whoIs(daemon: Daemon, authorization: string, localAddress = '127.0.0.1') {
  const headers = { 'content-type': 'application/json', authorization };
  const call = request(`${daemon.url}/_admin/rpc`, { method: 'POST', headers, localAddress, agent: false });
  call.end(JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'user.get', params: {} }));
  const [response] = await once(call, 'response');
  const { result, error }: any = await json(response);
  return result?.username ?? error.data.code;
}
