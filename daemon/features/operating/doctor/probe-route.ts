import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { MiB } from '../../../../schemas/units.ts';
import { type HttpReply, type HttpRequest, jsonReply, textReply } from '../../../base/http/exchange.ts';
import { claimedHost, claimedScheme, firstOf } from '../../../base/http/forwarding.ts';
import type { Store } from '../../../base/store/store.ts';
import { type Echo, PROBES, TICKET_HEADER } from './probes.ts';

const TICKET_MS = 5 * 60_000;
const MOST_TICKETS = 32;
const MOST_UPLOADS = 64;
const LARGEST_UPLOAD = 4 * MiB;
const LONGEST_HOLD_MS = 60_000;

interface Parts {
  settings: Settings;
  store: Store;
}

/** The server's end of `faliro doctor --url`. Needs a ticket, which only an administrator can get. */
export class ProbeRoute {
  readonly #parts: Parts;
  /** For each ticket, the uploads of which something has arrived. */
  readonly #tickets = new LRUCache<string, string[]>({ max: MOST_TICKETS, ttl: TICKET_MS });

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  issueTicket(): string {
    const ticket = randomBytes(20).toString('hex');
    this.#tickets.set(ticket, []);
    return ticket;
  }

  async answer(request: HttpRequest): Promise<HttpReply | undefined> {
    if (!request.path.startsWith(PROBES)) return undefined;
    this.#parts.store.requireLeader();
    const arrived = this.#tickets.get(request.headers.get(TICKET_HEADER) ?? '');
    if (!arrived) return textReply(403, 'this address needs a ticket from doctor.openProbes');
    switch (`${request.method} ${request.path.slice(PROBES.length)}`) {
      case 'GET echo':
        return jsonReply(200, this.#echo(request, arrived));
      case 'POST upload':
        return takeUpload(request, arrived);
      case 'GET stream':
        // The type of a push's report, so that the proxy's rules for that apply.
        return {
          status: 200,
          headers: { 'content-type': 'application/x-git-receive-pack-result' },
          body: hold(request),
        };
      default:
        return textReply(404, 'no such probe');
    }
  }

  #echo(request: HttpRequest, arrived: string[]): Echo {
    const { settings } = this.#parts;
    const { headers } = request;
    return {
      arrived,
      address: request.peerAddress,
      viaProxy: request.viaProxy ?? false,
      scheme: request.scheme ?? 'http',
      isHttp10: request.isHttp10 ?? false,
      hosts: [firstOf(headers, 'host'), claimedHost(headers)].filter((host) => host !== undefined),
      hasAuthorization: headers.has('authorization'),
      hasAddressHeader: headers.has(settings.remote_addr_variable),
      hasSchemeHeader: claimedScheme(settings, headers) !== undefined,
      addressHeader: settings.remote_addr_variable,
      schemeHeader: settings.url_scheme_variable,
      prefix: settings.url_prefix,
      canonicalUrl: settings.canonical_url,
      largestPush: settings.max_request_body_size,
    };
  }
}

async function takeUpload({ body, query }: HttpRequest, arrived: string[]): Promise<HttpReply> {
  await body.take(1);
  if (arrived.length < MOST_UPLOADS) arrived.push(query.slice(0, 32));
  await body.discard(LARGEST_UPLOAD);
  return textReply(200, 'received');
}

/** A few bytes, as of a push's progress, and then silence until the client leaves. */
async function* hold({ signal }: HttpRequest): AsyncGenerator<Uint8Array> {
  yield Buffer.from('first\n');
  await sleep(LONGEST_HOLD_MS, undefined, { signal }).catch(() => {});
}
