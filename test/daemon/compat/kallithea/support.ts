import assert from 'node:assert/strict';
import { admin, type Daemon } from '../../../support/daemon.ts';

/** A client of `/_admin/api`. Calls are the admin's unless `as` is another user. */
export function apiOf(daemon: Daemon) {
  async function post(body: string, contentType = 'application/json'): Promise<any> {
    const headers = { 'content-type': contentType };
    const response = await fetch(`${daemon.url}/_admin/api`, { method: 'POST', headers, body });
    assert.equal(response.status, 200);
    assert.equal(response.headers.get('content-type'), 'application/json');
    return response.json();
  }
  const send = (method: string, args: object = {}, as: { key: string } = admin) =>
    post(JSON.stringify({ id: 1, api_key: as.key, method, args }));
  return {
    post,
    send,
    /** The result of a call that must succeed. */
    async result(...call: Parameters<typeof send>) {
      const { result, error, reason } = await send(...call);
      assert.equal(error, null, `${call[0]}: ${error} ${reason ?? ''}`);
      return result;
    },
    /** The error of a call that must fail. */
    async error(...call: Parameters<typeof send>): Promise<string> {
      const { result, error } = await send(...call);
      assert.equal(result, null, `${call[0]} must fail`);
      return error;
    },
  };
}
