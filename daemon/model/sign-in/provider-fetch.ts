import { AppError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { outboundSettings } from '../../../schemas/settings/outbound.ts';
import { networkFailure, Outbound } from '../../base/outbound/outbound.ts';
import { hostOf } from '../../base/outbound/urls.ts';

const TIMEOUT_MS = 15_000;
const LARGEST_REPLY = 4 * 1024 * 1024;

export interface ProviderRequest {
  method: string;
  headers: Record<string, string>;
  body?: string | undefined;
}

/**
 * One request to a provider of accounts, under the policy for outgoing connections. The host of `home`,
 * which an administrator has named, need not be public.
 */
export async function askProvider(
  settings: Settings,
  home: URL,
  url: URL,
  request: ProviderRequest,
): Promise<Response> {
  const allowed = outboundSettings.outbound_allow.parse(hostOf(home)) ?? [];
  const outbound = new Outbound({ ...settings, outbound_allow: [...settings.outbound_allow, ...allowed] });
  try {
    const { statusCode, headers, body } = await outbound.request(url, {
      ...request,
      body: request.body === undefined ? undefined : Buffer.from(request.body),
      authorization: request.headers['authorization'],
      redirects: 0,
      idleMs: TIMEOUT_MS,
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of body as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > LARGEST_REPLY) throw new AppError('remote_failed', `${url.host} sends too long a reply`);
      chunks.push(chunk);
    }
    return new Response(size === 0 ? null : Buffer.concat(chunks), {
      status: statusCode,
      headers: Object.entries(headers).map(([name, value]) => [name, String(value)]),
    });
  } catch (error) {
    throw networkFailure(url, error);
  } finally {
    await outbound.close();
  }
}
