import { createHmac } from 'node:crypto';
import type { Delivery } from '../../../../schemas/methods/webhooks.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { networkFailure, type Outbound } from '../../../base/outbound/outbound.ts';
import { unsealCredentials } from '../../../base/outbound/sealed-urls.ts';
import { hideCredentials } from '../../../base/outbound/urls.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { deliveryName, formatOf, type Formats, type Sending } from './format.ts';

export type Attempt = NonNullable<Delivery['lastAttempt']>;

const KEPT_RESPONSE = 500;
/** Enough beyond what is kept that no echoed password is cut in two before it is hidden. */
const READ_RESPONSE = 8192;

/** One try. It never rejects, and follows no redirect. */
export async function post(
  { settings, instanceKey, formats }: { settings: Settings; instanceKey: InstanceKey; formats: Formats },
  outbound: Outbound,
  sending: Sending,
  text: string,
): Promise<Attempt> {
  const { hook, event } = sending;
  const url = new URL(hook.url);
  const body = Buffer.from(text);
  const credentials = unsealCredentials(instanceKey, hook);
  const sign = (algorithm: string): string | undefined =>
    hook.secret
      ? `${algorithm}=${createHmac(algorithm, instanceKey.unseal(hook.secret)).update(body).digest('hex')}`
      : undefined;
  const headers = {
    'content-type': 'application/json',
    'user-agent': 'Faliro',
    'x-faliro-event': event.type,
    'x-faliro-delivery': deliveryName(sending),
    'x-faliro-signature-256': sign('sha256'),
    ...formatOf(formats, hook).headers?.(sending, sign),
  };
  const at = Date.now();
  const idleMs = settings.webhook_timeout;
  const signal = AbortSignal.timeout(idleMs);
  try {
    const reply = await outbound.request(url, {
      method: 'POST',
      headers,
      body,
      credentials,
      redirects: 0,
      idleMs,
      signal,
    });
    const status = reply.statusCode;
    const response = hideCredentials(await readStart(reply.body), credentials).slice(0, KEPT_RESPONSE);
    const error = status < 300 ? null : `${url.host} answered with status ${status}`;
    return { at, durationMs: Date.now() - at, status, response, error };
  } catch (cause) {
    const error = signal.aborted
      ? `${url.host} did not answer in time (server setting webhook_timeout)`
      : networkFailure(url, cause).message;
    return { at, durationMs: Date.now() - at, status: null, response: '', error };
  }
}

async function readStart(body: AsyncIterable<Buffer>): Promise<string> {
  let start = Buffer.alloc(0);
  try {
    for await (const chunk of body) {
      start = Buffer.concat([start, chunk]);
      if (start.length >= READ_RESPONSE) break;
    }
  } catch {
    // The status has decided already.
  }
  return start.toString();
}
