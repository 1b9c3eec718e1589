// A request goes to the leader as a POST to FORWARD_PATH. Its body is a big-endian uint32 length, that much JSON with
// all but the request's body, and that body. SIGNATURE signs the JSON with the instance key, which no client has.
// The reply's status and headers come back as JSON in REPLY_HEAD, so no proxy or engine between the two changes them.

import { randomUUID, timingSafeEqual } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { AppError } from '../../../../schemas/errors.ts';
import { KiB } from '../../../../schemas/units.ts';
import type { HttpReply, HttpRequest } from '../../../base/http/exchange.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';

export const FORWARD_PATH = '/_admin/cluster/forward';
export const SIGNATURE = 'faliro-signature';
export const REPLY_HEAD = 'faliro-reply';
const LONGEST_ENVELOPE = 512 * KiB;
const LIFETIME_MS = 120_000;

/** Which routes it is for: those of the web port, of the control socket, or those that only nodes reach. */
export type Port = 'web' | 'control' | 'peers';

export interface Envelope extends Omit<HttpRequest, 'headers' | 'body' | 'signal'> {
  headers: [string, string][];
  port: Port;
  /** How many nodes have passed it on. */
  hops: number;
  /** The address of the node that it is for. */
  to: string;
  /** By the database's clock. */
  time: number;
}

export type ReplyHead = Pick<HttpReply, 'status' | 'reason' | 'headers' | 'length'>;

const refusal = (): AppError => new AppError('forbidden', "this address is for the cluster's own nodes");

export class Envelopes {
  readonly #key: InstanceKey;
  readonly #address: string;
  readonly #seen = new LRUCache<string, true>({ max: 200_000, ttl: 2 * LIFETIME_MS });

  constructor(key: InstanceKey, address: string) {
    this.#key = key;
    this.#address = address;
  }

  seal(envelope: Envelope): { prefix: Buffer; signature: string } {
    const json = JSON.stringify({ ...envelope, nonce: randomUUID() });
    const prefix = Buffer.from(`....${json}`);
    prefix.writeUInt32BE(prefix.length - 4);
    return { prefix, signature: this.#sign(json).toString('hex') };
  }

  /** Leaves the inner request's body in `request.body`. `now` is asked only for a genuine one. */
  async open({ headers, body }: HttpRequest, now: () => Promise<number>): Promise<Envelope> {
    const signature = Buffer.from(headers.get(SIGNATURE) ?? '', 'hex');
    const length = signature.length === 32 ? await body.take(4) : undefined;
    if (length?.length !== 4 || length.readUInt32BE() > LONGEST_ENVELOPE) throw refusal();
    const json = (await body.take(length.readUInt32BE())).toString();
    if (!timingSafeEqual(this.#sign(json), signature)) throw refusal();
    const { nonce, ...envelope } = JSON.parse(json) as Envelope & { nonce: string };
    if (envelope.to !== this.#address || this.#seen.has(nonce)) throw refusal();
    this.#seen.set(nonce, true);
    if (Math.abs((await now()) - envelope.time) > LIFETIME_MS) throw refusal();
    return envelope;
  }

  #sign(json: string): Buffer {
    return this.#key.sign('forwarded request', json);
  }
}
