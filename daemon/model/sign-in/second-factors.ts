import { randomBytes } from 'node:crypto';
import { AppError } from '../../../schemas/errors.ts';
import type { SecondFactorProof } from '../../../schemas/methods/second-factor.ts';
import type { Collection } from '../../base/store/collection.ts';
import type { InstanceKey } from '../../base/store/instance-key.ts';
import type { Origin, Store, Transaction } from '../../base/store/store.ts';
import type { Caller } from '../accounts/caller.ts';
import { digestOf } from '../accounts/key-records.ts';
import { type UserRecord, type Users, userSubject } from '../accounts/users.ts';
import { type PasskeyRecord, Passkeys } from './passkeys.ts';
import type { PublicCredential } from './webauthn.ts';

/** A user has one while they have an app or a passkey. */
export interface SecondFactorRecord {
  /** The user's. */
  id: number;
  /** Of the app, if there is one. */
  sealedSecret: string | null;
  enabledAt: number;
  /** The 30-second step of the last code that was taken. Neither that code nor an older one works again. */
  lastStep: number;
  recoveryDigests: string[];
  /** Wrong codes since the last right one. */
  failures: number;
  blockedUntil: number;
}

interface SwitchedOn {
  codes: string[];
  user: UserRecord;
}

const STEP_MS = 30_000;
const RECOVERY_CODES = 10;
const FREE_FAILURES = 5;
const LONGEST_BLOCK_MS = 3600_000;

const plain = (code: string): string => code.replace(/[\s-]/g, '').toLowerCase();

const wrongCode = (): AppError =>
  new AppError('forbidden', 'that code is wrong, or has been used', { field: 'code' });

/** The step, at most one from now, in which an app shows this code (RFC 6238). */
async function stepOf(secret: string, code: string): Promise<number | undefined> {
  if (!/^\d{6}$/.test(code)) return undefined;
  const { TOTP } = await import('otpauth');
  const timestamp = Date.now();
  const delta = new TOTP({ secret }).validate({ token: code, timestamp, window: 1 });
  return delta === null ? undefined : Math.floor(timestamp / STEP_MS) + delta;
}

/** 80 random bits each, so that a fast hash suffices and guessing needs no limit. */
function newRecoveryCodes(): { codes: string[]; recoveryDigests: string[] } {
  const codes = Array.from({ length: RECOVERY_CODES }, () =>
    randomBytes(10).toString('hex').match(/.{5}/g)!.join('-'),
  );
  return { codes, recoveryDigests: codes.map((code) => digestOf(plain(code))) };
}

/** Time-based codes from an authenticator app, passkeys, and the recovery codes that stand in for both. */
export class SecondFactors {
  readonly records: Collection<SecondFactorRecord, never>;
  readonly passkeys: Passkeys;
  readonly #store: Store;
  readonly #instanceKey: InstanceKey;
  readonly #users: Users;

  constructor(store: Store, instanceKey: InstanceKey, users: Users) {
    this.records = store.collection<SecondFactorRecord>('secondFactors', {});
    this.passkeys = new Passkeys(store, instanceKey);
    this.#store = store;
    this.#instanceKey = instanceKey;
    this.#users = users;
    users.onRemove((transaction, id) => this.#forget(transaction, id));
  }

  isOn({ id }: UserRecord): boolean {
    return this.records.get(id) !== undefined;
  }

  /** Adds an app, and replaces any recovery codes. */
  async enable(origin: Origin, id: number, secret: string, code: string): Promise<SwitchedOn> {
    const lastStep = await stepOf(secret, plain(code));
    if (lastStep === undefined)
      throw new AppError('invalid_input', "that code is wrong; check the device's clock", { field: 'code' });
    const sealedSecret = this.#instanceKey.seal(secret);
    return this.#store.commit(origin, (transaction) => {
      if (this.records.get(id)?.sealedSecret)
        throw new AppError('conflict', 'the second factor is on already');
      return this.#switchOn(transaction, id, { sealedSecret, lastStep });
    });
  }

  /** `switchedOn` is set if it is the user's first factor. */
  addPasskey(
    origin: Origin,
    user: UserRecord,
    credential: PublicCredential,
    description: string,
  ): Promise<{ passkey: PasskeyRecord; switchedOn: SwitchedOn | undefined }> {
    return this.#store.commit(origin, (transaction) => ({
      passkey: this.passkeys.add(transaction, user, credential, description),
      switchedOn: this.isOn(user)
        ? undefined
        : this.#switchOn(transaction, user.id, { sealedSecret: null, lastStep: 0 }),
    }));
  }

  removePasskey(origin: Origin, user: UserRecord, { id, description }: PasskeyRecord): Promise<void> {
    return this.#store.commit(origin, (transaction) => {
      this.passkeys.records.remove(transaction, id);
      transaction.record('user.passkeyRemoved', userSubject(user), { description });
      if (!this.records.get(user.id)?.sealedSecret && this.passkeys.of(user.id).length === 0)
        this.#switchOff(transaction, user);
    });
  }

  disable(origin: Origin, user: UserRecord, onlyApp: boolean): Promise<void> {
    return this.#store.commit(origin, (transaction) => {
      if (!onlyApp || this.passkeys.of(user.id).length === 0) return this.#switchOff(transaction, user);
      if (this.#require(user).sealedSecret) transaction.record('user.appRemoved', userSubject(user), {});
      this.records.update(transaction, user.id, { sealedSecret: null });
    });
  }

  /** Uses up the code or the passkey's answer, or throws. */
  async prove(
    caller: Caller,
    user: UserRecord,
    { code, passkey }: SecondFactorProof,
    site: URL,
  ): Promise<void> {
    if (passkey) await this.passkeys.use(site, passkey, caller.address, user.id);
    else if (code === undefined) throw new AppError('invalid_input', 'code: is required', { field: 'code' });
    else await this.#spend(caller, user, code);
  }

  renewRecoveryCodes(origin: Origin, user: UserRecord): Promise<string[]> {
    const { codes, recoveryDigests } = newRecoveryCodes();
    return this.#store.commit(origin, (transaction) => {
      this.records.update(transaction, this.#require(user).id, { recoveryDigests });
      transaction.record('user.recoveryCodesRenewed', userSubject(user), {});
      return codes;
    });
  }

  /** Also ends the user's sessions, since they began without it. */
  #switchOn(
    transaction: Transaction,
    id: number,
    app: Pick<SecondFactorRecord, 'sealedSecret' | 'lastStep'>,
  ): SwitchedOn {
    const { codes, recoveryDigests } = newRecoveryCodes();
    this.records.put(transaction, {
      id,
      ...app,
      enabledAt: Date.now(),
      recoveryDigests,
      failures: 0,
      blockedUntil: 0,
    });
    const { signInEpoch } = this.#users.require(id);
    const user = this.#users.records.update(transaction, id, { signInEpoch: signInEpoch + 1 })!;
    transaction.record('user.secondFactorEnabled', userSubject(user), {});
    return { codes, user };
  }

  #switchOff(transaction: Transaction, user: UserRecord): void {
    if (this.isOn(user)) transaction.record('user.secondFactorDisabled', userSubject(user), {});
    this.#forget(transaction, user.id);
  }

  #forget(transaction: Transaction, userId: number): void {
    for (const { id } of this.passkeys.of(userId)) this.passkeys.records.remove(transaction, id);
    this.records.remove(transaction, userId);
  }

  /** The code is checked inside the transaction, so two requests cannot use the same one. */
  async #spend(origin: Origin, user: UserRecord, given: string): Promise<void> {
    const [code, { sealedSecret }] = [plain(given), this.#require(user)];
    const step =
      sealedSecret === null ? undefined : await stepOf(this.#instanceKey.unseal(sealedSecret), code);
    if (!(await this.#store.commit(origin, (transaction) => this.#judge(transaction, user, code, step))))
      throw wrongCode();
  }

  #judge(transaction: Transaction, user: UserRecord, code: string, step: number | undefined): boolean {
    const record = this.#require(user);
    const accept = (changes: Partial<SecondFactorRecord>): true => {
      this.records.put(transaction, { ...record, ...changes, failures: 0, blockedUntil: 0 });
      return true;
    };
    const recoveryDigests = record.recoveryDigests.filter((digest) => digest !== digestOf(code));
    if (recoveryDigests.length < record.recoveryDigests.length) {
      transaction.record('user.recoveryCodeUsed', userSubject(user), { left: recoveryDigests.length });
      return accept({ recoveryDigests });
    }
    // Whoever gets here has the password, so the limit is the account's, from any address and across restarts.
    const seconds = Math.ceil((record.blockedUntil - Date.now()) / 1000);
    if (seconds > 0)
      throw new AppError(
        'rate_limited',
        `too many wrong codes; try again in ${seconds} s, or use a recovery code`,
        {
          field: 'code',
        },
      );
    if (step !== undefined && step > record.lastStep) return accept({ lastStep: step });
    const failures = record.failures + 1;
    const blockMs =
      failures < FREE_FAILURES ? 0 : Math.min(60_000 * 2 ** (failures - FREE_FAILURES), LONGEST_BLOCK_MS);
    this.records.put(transaction, { ...record, failures, blockedUntil: Date.now() + blockMs });
    return false;
  }

  #require({ id }: UserRecord): SecondFactorRecord {
    const record = this.records.get(id);
    if (!record) throw new AppError('conflict', 'the second factor is off');
    return record;
  }
}
