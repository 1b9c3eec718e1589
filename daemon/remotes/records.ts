import type { Remote } from '../../schemas/methods/remotes.ts';
import { parseDuration } from '../../schemas/units.ts';
import type { Core } from '../core.ts';
import type { Credentials } from '../outbound/urls.ts';
import type { Collection, Indexes } from '../store/collection.ts';

/** A URL as it is stored. */
export interface SealedUrl {
  /** Without credentials. */
  url: string;
  /** Encrypted with the instance key. */
  credentials: string | null;
}

/** Its id is its repository's. */
export interface RemoteRecord extends SealedUrl, Omit<Remote, 'hasCredentials'> {
  id: number;
}

const indexes = {
  due: ({ nextPullAt }) => (nextPullAt === null ? [] : [[nextPullAt]]),
} satisfies Indexes<RemoteRecord>;

export const nextPullAt = (every: string | null): number | null =>
  every === null ? null : Date.now() + parseDuration(every)!;

export class RemoteRecords {
  readonly records: Collection<RemoteRecord, keyof typeof indexes>;
  readonly #key: Core['instanceKey'];

  constructor({ store, instanceKey }: Pick<Core, 'store' | 'instanceKey'>) {
    this.records = store.collection<RemoteRecord, keyof typeof indexes>('remotes', indexes);
    this.#key = instanceKey;
  }

  get(repoId: number): RemoteRecord | undefined {
    return this.records.get(repoId);
  }

  seal(url: URL, credentials: Credentials | undefined): SealedUrl {
    return { url: url.href, credentials: credentials ? this.#key.seal(JSON.stringify(credentials)) : null };
  }

  credentialsOf({ credentials }: SealedUrl): Credentials | undefined {
    return credentials === null ? undefined : (JSON.parse(this.#key.unseal(credentials)) as Credentials);
  }
}
