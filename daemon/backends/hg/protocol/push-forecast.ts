import { hash } from 'node:crypto';
import type { HttpRequest } from '../../../base/http/exchange.ts';
import { isDownload, type WireCommand } from './command.ts';

interface Client {
  stage: 'greeted' | 'discovering' | 'other';
  hasGreeted?: boolean;
  /** Readers at this address that are still going to ask for phases. */
  expectedReaders: number;
  /** When to stop expecting them: some never ask. */
  expectedUntil: number;
  /** It was told to push again, and is taken to do so until then. */
  retriesUntil?: number;
}

const MOST_CLIENTS = 10_000;
const EXPECTATION_MS = 10 * 60_000;

function expectReader(client: Client): void {
  client.expectedReaders++;
  client.expectedUntil = Date.now() + EXPECTATION_MS;
}

/**
 * hg sends its password only after a 401, and reads the reply only after its upload. To a public
 * repository it would so send each bundle twice, unless an earlier request is challenged. No request is
 * unique to a push, but this sequence is:
 *
 *   capabilities, batch of heads and known, any number of known, listkeys namespace=phases
 *
 * Readers that ask for phases (`incoming`, and pulls without bundle2) have downloaded or asked for
 * bookmarks first. Clients that share an address can interleave, so such readers are counted, and
 * while one is expected nobody is challenged. A push that goes unnoticed costs only the second upload.
 */
export class PushForecast {
  /** The least recently seen is first. */
  readonly #clients = new Map<string, Client>();

  readonly #isClustered: boolean;
  /** Until then a load balancer is taken to spread one client's requests, so that a reader could look like a pusher. */
  #spreadUntil = 0;

  constructor(isClustered = false) {
    this.#isClustered = isClustered;
  }

  /** Call for every request. True if this one shows that a push follows. */
  announcesPush(request: HttpRequest, command: WireCommand): boolean {
    const client = this.#find(request);
    const { stage } = client;
    const { name, args, batched } = command;
    const namespace = name === 'listkeys' ? args.get('namespace') : undefined;
    const asksHeads = /^(l|_exttopics_|tns_)?heads,known$/.test(batched.join());
    const isDiscovery = (stage === 'greeted' && asksHeads) || (stage === 'discovering' && name === 'known');
    if (this.#isClustered && asksHeads && !client.hasGreeted) this.#spreadUntil = Date.now() + EXPECTATION_MS;
    client.stage = 'other';

    // Behind a load balancer, this node may see only one of the requests that come before an upload.
    if (['listkeys', 'branchmap'].includes(name) && Date.now() < (client.retriesUntil ?? 0)) {
      client.retriesUntil = 0;
      if (!request.headers.has('authorization')) return true;
    }
    // With arguments in the body, a push that goes unnoticed fails, which is worse than a reader being asked.
    const trustsSequence = Date.now() >= this.#spreadUntil || request.headers.has('x-hgargs-post');

    if (name === 'capabilities') {
      client.stage = 'greeted';
      client.hasGreeted = true;
    } else if (isDiscovery) {
      client.stage = 'discovering';
    } else if (isDownload(command)) {
      const bringsPhases = args.has('phases') || args.has('listkeys');
      // A clone bundle is followed by a pull that brings them.
      if (!bringsPhases && name !== 'get_cached_bundle_inline') expectReader(client);
    } else if (namespace === 'bookmarks' && stage === 'greeted') {
      expectReader(client);
    } else if (namespace === 'phases' && client.expectedReaders > 0) {
      client.expectedReaders--;
    } else if (namespace === 'phases' && stage === 'discovering' && trustsSequence) {
      // The same request is about to come again, with a password.
      if (!request.headers.has('authorization')) client.stage = 'discovering';
      return true;
    }
    return false;
  }

  /** Call when an upload is refused for want of the password that nobody asked for. */
  expectRetry(request: HttpRequest): void {
    if (this.#isClustered) this.#find(request).retriesUntil = Date.now() + EXPECTATION_MS;
  }

  #find({ peerAddress, path, headers }: HttpRequest): Client {
    // The headers only tell clients apart, so it does not matter that they can be forged.
    const traits = [peerAddress, path, headers.get('x-forwarded-for'), headers.get('user-agent')];
    const key = hash('sha1', traits.join('\n'));
    const client = this.#clients.get(key) ?? { stage: 'other', expectedReaders: 0, expectedUntil: 0 };
    if (Date.now() > client.expectedUntil) client.expectedReaders = 0;
    this.#clients.delete(key);
    this.#clients.set(key, client);
    if (this.#clients.size > MOST_CLIENTS) {
      const [oldest = key] = this.#clients.keys();
      this.#clients.delete(oldest);
    }
    return client;
  }
}
