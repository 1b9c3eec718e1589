/** A browser without pages: it keeps cookies, and sends `headers` with every request. */
export class Visitor {
  readonly cookies = new Map<string, string>();
  readonly url: string;
  readonly headers: Record<string, string>;
  /** The last `Set-Cookie` header. */
  lastCookie = '';

  constructor({ url }: { url: string }, headers = {}) {
    this.url = url.replace(/\/$/, '');
    this.headers = headers;
  }

  /** Follows no redirect. */
  async fetch(address: string, init: { method?: string; body?: string; headers?: object } = {}) {
    const cookie = [...this.cookies].map((pair) => pair.join('=')).join('; ');
    const headers = { cookie, ...this.headers, ...init.headers };
    const response = await fetch(new URL(address, `${this.url}/`), { ...init, headers, redirect: 'manual' });
    for (const line of response.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line)!;
      this.cookies.set(name, value);
      this.lastCookie = line;
    }
    return {
      status: response.status,
      location: response.headers.get('location'),
      text: await response.text(),
    };
  }

  /** An error reply is thrown. */
  async rpc(method: string, params = {}) {
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });
    const { result, error } = JSON.parse((await this.fetch('_admin/rpc', { method: 'POST', body })).text);
    if (error) throw Object.assign(new Error(error.message), error.data);
    return result;
  }

  signIn({ username, password }, more = {}) {
    return this.rpc('session.signIn', { username, password, ...more });
  }

  async username() {
    return (await this.rpc('session.get')).user?.username;
  }
}
