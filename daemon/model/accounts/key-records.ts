import { hash, randomBytes } from 'node:crypto';
import type { KeyAccess, KeyFacts } from '../../../schemas/methods/api-keys.ts';

/** What a key is limited to. Ids, so that it follows a rename and never reaches the next holder of a name. */
export interface Scope {
  /** Null for every repository. */
  within: { repoIds: number[]; groupIds: number[] } | null;
  access: KeyAccess;
}

/** What the record of every kind of key has. Version 0.2 stored only some of it. */
export type KeyRecord = Pick<KeyFacts, 'id' | 'description' | 'createdAt'> & Partial<KeyFacts>;

/** A fast hash suffices for a secret that is random. */
export const digestOf = (secret: string): string => hash('sha256', secret);

export const newSecret = (): string => randomBytes(20).toString('hex');
