import { AppError } from '../../../schemas/errors.ts';
import type { KeyFacts } from '../../../schemas/methods/api-keys.ts';
import type { Collection } from '../../base/store/collection.ts';
import { type Store, THE_SERVER, type Transaction } from '../../base/store/store.ts';
import { hasExpired } from '../../base/system/has-expired.ts';
import { levelOf, type Log } from '../../base/system/log.ts';
import type { ApiKeys } from './api-keys.ts';
import { type DeployKeyRecord, type DeployKeys, openDeployKeys } from './deploy-keys.ts';
import { digestOf, type KeyRecord, type Scope } from './key-records.ts';
import { SshKeys } from './ssh-keys.ts';

export type KeyKind = 'api' | 'ssh' | 'deploy';

export interface KeyRef {
  kind: KeyKind;
  id: number;
}

/** A key that works. It holds no secret, and so may be stored. */
export interface ValidKey extends KeyRef {
  /** For a deploy key, its own id negated. */
  userId: number;
  scope: Scope | undefined;
  expiresAt: number | null;
}

type LastUse = Pick<KeyFacts, 'lastSeenAt' | 'lastSeenFrom'>;

const MOST_KEYS = 200;
const STORE_USE_EVERY_MS = 60_000;

interface Parts {
  log: Log;
  store: Store;
  apiKeys: ApiKeys;
}

function validKey(
  kind: KeyKind,
  record: (KeyRecord & { userId: number; scope?: Scope }) | undefined,
): ValidKey | undefined {
  if (!record || hasExpired(record)) return undefined;
  const { id, userId, scope, expiresAt = null } = record;
  return { kind, id, userId, scope, expiresAt };
}

function validDeployKey(record: DeployKeyRecord | undefined): ValidKey | undefined {
  if (!record) return undefined;
  const scope = { within: { repoIds: [record.repoId], groupIds: [] }, access: record.access };
  return validKey('deploy', { ...record, userId: -record.id, scope });
}

/** Finds keys of every kind, and knows when each was last used. A key that has expired is not found. */
export class Keys {
  readonly ssh: SshKeys;
  readonly deploy: DeployKeys;
  readonly #parts: Parts;
  /** By kind and id. The store is up to a minute behind. */
  readonly #uses = new Map<string, { use: LastUse; storedAt: number }>();
  readonly #storeUse: (noted: KeyRef & { use: LastUse }) => void;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.ssh = new SshKeys(parts.store);
    this.deploy = openDeployKeys(parts.store);
    this.#storeUse = parts.store.defineAside('keyUse', ({ kind, id, use }) =>
      parts.store
        .commit(THE_SERVER, (transaction) => void this.#recordsOf(kind).update(transaction, id, use))
        .catch((error: unknown) => parts.log[levelOf(error)]({ error }, 'cannot note the use of a key')),
    );
  }

  get({ kind, id }: KeyRef): ValidKey | undefined {
    if (kind === 'deploy') return validDeployKey(this.deploy.get(id));
    return validKey(kind, (kind === 'api' ? this.#parts.apiKeys : this.ssh).records.get(id));
  }

  /** An API key, or a deploy key's token. */
  bySecret(secret: string): ValidKey | undefined {
    const digest = digestOf(secret);
    return (
      validKey('api', this.#parts.apiKeys.records.find('digest', digest)) ??
      validDeployKey(this.deploy.find('digest', digest))
    );
  }

  byFingerprint(fingerprint: string): ValidKey | undefined {
    return (
      validKey('ssh', this.ssh.records.find('fingerprint', fingerprint)) ??
      validDeployKey(this.deploy.find('fingerprint', fingerprint))
    );
  }

  /** Nobody waits for the store: a busy or full disk must not keep people from their source. */
  noteUse({ kind, id }: KeyRef, address: string): void {
    const now = Date.now();
    const use = { lastSeenAt: now, lastSeenFrom: address };
    const storedAt = this.#uses.get(`${kind} ${id}`)?.storedAt ?? 0;
    const isDue = now - storedAt >= STORE_USE_EVERY_MS;
    this.#uses.set(`${kind} ${id}`, { use, storedAt: isDue ? now : storedAt });
    if (isDue) this.#storeUse({ kind, id, use });
  }

  describe<Record extends KeyRecord>(kind: KeyKind, record: Record): Record & KeyFacts {
    const blank = { expiresAt: null, lastSeenAt: null, lastSeenFrom: null };
    const use = this.#uses.get(`${kind} ${record.id}`)?.use;
    // Another node may have seen it since.
    return { ...blank, ...record, ...((use?.lastSeenAt ?? 0) > (record.lastSeenAt ?? 0) && use) };
  }

  /** Call before adding a key. At the limit it removes an expired one, or throws if there is none. */
  makeRoom(transaction: Transaction, kind: KeyKind, present: (KeyRecord & { main?: boolean })[]): void {
    if (present.length < MOST_KEYS) return;
    const expired = present.find((key) => hasExpired(key) && !key.main);
    if (expired) return this.remove(transaction, { kind, id: expired.id });
    const holder = kind === 'deploy' ? 'a repository' : 'an account';
    const what = { api: 'keys', ssh: 'SSH keys', deploy: 'deploy keys' }[kind];
    throw new AppError('conflict', `${holder} has at most ${MOST_KEYS} ${what}; remove one first`);
  }

  /** An SSH key identifies its holder, so a deploy key shares it with nobody. `SshKeys.add` compares users' keys. */
  refuseInUse(fingerprint: string, kind: 'ssh' | 'deploy'): void {
    const isUsers = kind === 'deploy' && this.ssh.records.find('fingerprint', fingerprint);
    if (!isUsers && !this.deploy.find('fingerprint', fingerprint)) return;
    const holder = isUsers ? "a user's key" : 'a deploy key';
    throw new AppError('conflict', `${fingerprint} is already ${holder}; make a new key for this use`, {
      field: 'publicKey',
    });
  }

  remove(transaction: Transaction, { kind, id }: KeyRef): void {
    this.#recordsOf(kind).remove(transaction, id);
    this.#uses.delete(`${kind} ${id}`);
  }

  removeAllOf(transaction: Transaction, userId: number): void {
    for (const { id } of this.#parts.apiKeys.records.filter('user', userId))
      this.remove(transaction, { kind: 'api', id });
    for (const { id } of this.ssh.records.filter('user', userId))
      this.remove(transaction, { kind: 'ssh', id });
  }

  #recordsOf(kind: KeyKind): Pick<Collection<KeyRecord>, 'update' | 'remove'> {
    return { api: this.#parts.apiKeys.records, ssh: this.ssh.records, deploy: this.deploy }[kind];
  }
}
