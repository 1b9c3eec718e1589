import { request } from 'undici';

export interface Endpoint {
  url: string;
  key: string;
}

/** An error reply is thrown. */
export async function callRpc<Result>(
  { url, key }: Endpoint,
  method: string,
  params: object,
): Promise<Result> {
  const { body } = await request(`${url}/_admin/rpc`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', authorization: `Bearer ${key}` },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
  });
  const { result, error } = (await body.json()) as { result: Result; error?: { message: string } };
  if (error) throw new Error(`${method} failed: ${error.message}`);
  return result;
}
