import { resume, type Caller, type Proof, type StoredCaller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';

/** The callers on whose behalf jobs run. A job stores who they are and their key; other credentials are kept here. */
export class JobCallers {
  readonly #users: Users;
  readonly #proofs = new Map<number, Proof>();

  constructor(users: Users) {
    this.#users = users;
  }

  /** Changing the password then refuses the job's push. Signing out of a browser does not. */
  remember(jobId: number, { proof, renewSession }: Caller): void {
    if (proof && !renewSession) this.#proofs.set(jobId, proof);
  }

  /** Call once, as the job starts. A job that nobody started runs as `ownerId`. */
  take(jobId: number, stored: StoredCaller, ownerId: number): Caller {
    const proof = this.#proofs.get(jobId);
    this.#proofs.delete(jobId);
    return { ...resume(this.#users.require(stored.user?.id ?? ownerId), stored), ...(proof && { proof }) };
  }
}
