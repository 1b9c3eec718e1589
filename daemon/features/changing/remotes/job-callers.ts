import { actingAs, type Caller, type Proof } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';

/** The callers on whose behalf jobs run. A job stores only who they are, so their credentials are kept here. */
export class JobCallers {
  readonly #users: Users;
  readonly #proofs = new Map<number, Proof>();

  constructor(users: Users) {
    this.#users = users;
  }

  /** Revoking a key then refuses the job's push. Signing out of a browser does not. */
  remember(jobId: number, { proof, renewSession }: Caller): void {
    if (proof && !renewSession) this.#proofs.set(jobId, proof);
  }

  /** Call once, as the job starts. After a restart only the account is judged. */
  take(jobId: number, userId: number, address: string | undefined): Caller {
    const proof = this.#proofs.get(jobId) ?? (() => true);
    this.#proofs.delete(jobId);
    return { ...actingAs(this.#users.require(userId)), ...(address && { address }), proof };
  }
}
