import { createHash, hash, randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { KiB, MiB } from '../../../../schemas/units.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import { Outage } from '../../../base/system/outage.ts';
import { giveWay, isSliceOver } from '../../../base/system/pace.ts';
import { FolderStore } from './folder-store.ts';
import { type ObjectStore, OWNER_KEY, SILENCE_MS } from './object-store.ts';

/** No object is larger. */
export const PART_BYTES = 8 * MiB;
/** Large objects that travel at once. It bounds their memory, and leaves one of libuv's four threads free. */
export const PARTS_AT_ONCE = 3;
const SMALL_BYTES = 256 * KiB;
const RETRY_WAITS_MS = [100, 400];

/** `<hash's first two digits>/<SHA-256>-<epoch of its writer>-<random>`. No key is used twice, so a late delete harms nothing. */
const KEY = /^[\da-f]{2}\/([\da-f]{64})-(\d+)-[\da-f]+$/;

/** Undefined for a key that is no object of ours. */
export const epochOf = (key: string): number | undefined => Number(KEY.exec(key)?.[2] ?? 0) || undefined;

/** On this thread: Web Crypto first copies its input, which costs as much as the hash. */
async function sha256(bytes: Uint8Array): Promise<string> {
  const hasher = createHash('sha256');
  for (let at = 0; at < bytes.length; at += SMALL_BYTES) {
    if (isSliceOver()) await giveWay();
    hasher.update(bytes.subarray(at, at + SMALL_BYTES));
  }
  return hasher.digest('hex');
}

export const isContentOf = async (key: string, bytes: Uint8Array): Promise<boolean> =>
  KEY.exec(key)?.[1] === (await sha256(bytes));

export class MissingObject extends AppError {
  constructor(key: string, fault: string) {
    super('unavailable', `the cluster's object ${key} is ${fault}`);
  }
}

/** The cluster's objects, which are written once and checked by their hash when they are read. */
export class Objects {
  readonly #store: ObjectStore;
  readonly #large = new Limiter(PARTS_AT_ONCE);
  readonly #small = new Limiter(16);
  /** Fresh memory for each part would double the cost of reading it. */
  readonly #spare: WeakRef<Buffer>[] = [];

  constructor(store: ObjectStore) {
    this.#store = store;
  }

  static async open({ cluster_objects: location, cluster_s3_endpoint }: Settings): Promise<Objects> {
    if (!location.startsWith('s3://')) return new Objects(new FolderStore(location));
    const { S3Store } = await import('./s3-store.ts');
    const store = new S3Store(location, cluster_s3_endpoint, process.env);
    // Hooks inherit the environment, and pushers see what they print.
    for (const name of ['AWS_SECRET_ACCESS_KEY', 'AWS_SESSION_TOKEN']) delete process.env[name];
    return new Objects(store);
  }

  /** `fill` is called when it is this object's turn. `onKey` hears of the key before anyone can list it. */
  write(
    epoch: number,
    length: number,
    fill: (bytes: Buffer) => unknown,
    onKey?: (key: string) => void,
  ): Promise<string> {
    return (length < SMALL_BYTES ? this.#small : this.#large).run(async () => {
      const isPart = length === PART_BYTES;
      const bytes = (isPart && this.#spare.pop()?.deref()) || Buffer.allocUnsafe(length);
      await fill(bytes);
      const digest = await sha256(bytes);
      const key = `${digest.slice(0, 2)}/${digest}-${epoch}-${randomBytes(6).toString('hex')}`;
      onKey?.(key);
      await this.#retrying(() => this.#store.put(key, bytes, digest));
      if (isPart) this.#spare.push(new WeakRef(bytes));
      return key;
    });
  }

  async read(key: string): Promise<Buffer> {
    const bytes = await this.#retrying(() => this.#store.get(key));
    if (!bytes || !(await isContentOf(key, bytes)))
      throw new MissingObject(key, bytes ? 'damaged' : 'missing');
    return bytes;
  }

  /** Throws unless the store takes a write. */
  probe(): Promise<void> {
    return this.#putText('probe', 'Written to see whether the store is there.\n');
  }

  /** The id of the cluster whose objects these are. */
  async owner(): Promise<string | undefined> {
    const bytes = await this.#retrying(() => this.#store.get(OWNER_KEY));
    return bytes && (/"clusterId": ?"(\w+)"/.exec(bytes.toString())?.[1] ?? '');
  }

  setOwner(clusterId: string): Promise<void> {
    return this.#putText(OWNER_KEY, `${JSON.stringify({ clusterId })}\n`);
  }

  async *list(): AsyncGenerator<string> {
    try {
      yield* this.#store.list();
    } catch (error) {
      throw away(error);
    }
  }

  delete(key: string): Promise<void> {
    return this.#retrying(() => this.#store.delete(key));
  }

  close(): Promise<void> {
    return this.#store.close();
  }

  #putText(key: string, text: string): Promise<void> {
    return this.#retrying(() => this.#store.put(key, Buffer.from(text), hash('sha256', text)));
  }

  /** S3 expects its clients to repeat a request now and then. One that ran out of time is not repeated. */
  async #retrying<Result>(call: () => Promise<Result>): Promise<Result> {
    const began = performance.now();
    for (let failures = 0; ; failures++) {
      try {
        return await call();
      } catch (error) {
        const wait = RETRY_WAITS_MS[failures];
        if (wait === undefined || performance.now() - began > SILENCE_MS / 2) throw away(error);
        await sleep(wait);
      }
    }
  }
}

const away = (cause: unknown): Outage =>
  new Outage("the cluster's object store is unavailable; try again later", cause);
