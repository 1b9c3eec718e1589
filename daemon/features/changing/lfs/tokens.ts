import { timingSafeEqual } from 'node:crypto';
import { AppError } from '../../../../schemas/errors.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import type { KeyKind, Keys } from '../../../model/accounts/keys.ts';
import type { UserRecord } from '../../../model/accounts/users.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';

export type Operation = 'upload' | 'download';

export interface Token {
  caller: Caller;
  repoId: number;
  operation: string;
  /** Unix seconds. */
  expiry: number;
}

/** As the client takes it, in an action or from `git-lfs-authenticate`. */
interface Grant {
  header: { Authorization: string };
  expires_in: number;
}

/** A transfer only has to start within this time; the client asks again for those that are later. */
const TOKEN_SECONDS = 900;
const SCHEME = 'Faliro-LFS';

interface Parts {
  instanceKey: InstanceKey;
  authenticator: Authenticator;
  keys: Keys;
}

/**
 * `<kind>.<id>.<repository id>.<operation>.<expiry>.<signature>`: one caller's way to one repository's objects.
 * The first two name the key that obtained it, whose scope and end it shares, or else the `user`.
 */
export class LfsTokens {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** A token that was got with another does not outlast it. */
  issue(caller: Caller, repoId: number, operation: Operation, parent?: Token): Grant {
    const user = signedIn(caller);
    const { kind, id } = caller.key ?? { kind: 'user', id: user.id };
    const now = Math.floor(Date.now() / 1000);
    const expiry = parent?.expiry ?? now + TOKEN_SECONDS;
    const claims = [kind, id, repoId, operation, expiry].join('.');
    const Authorization = `${SCHEME} ${claims}.${this.#sign(claims, user).toString('hex')}`;
    return { header: { Authorization }, expires_in: expiry - now };
  }

  /** Undefined for other credentials. The caller's rights are still to be checked. */
  read(header: string | undefined, address: string): Token | undefined {
    if (!header?.startsWith(`${SCHEME} `)) return undefined;
    const refusal = 'the token has expired or is not valid';
    const [, claims = '', kind, id, repoId, operation = '', expiry, signature = ''] =
      /^\S+ ((user|api|ssh|deploy)\.(\d{1,15})\.(\d{1,15})\.(\w+)\.(\d{1,15}))\.([\da-f]{64})$/.exec(
        header,
      ) ?? [];
    if (!(Number(expiry) * 1000 > Date.now())) throw new AppError('unauthenticated', refusal);
    const isGenuine = (user: UserRecord): boolean =>
      timingSafeEqual(this.#sign(claims, user), Buffer.from(signature, 'hex'));
    const { authenticator, keys } = this.#parts;
    const caller =
      kind === 'user'
        ? authenticator.admit(Number(id), address, isGenuine, refusal)
        : authenticator.admitKey(
            keys.get({ kind: kind as KeyKind, id: Number(id) }),
            address,
            refusal,
            isGenuine,
          );
    return { caller, repoId: Number(repoId), operation, expiry: Number(expiry) };
  }

  #sign(claims: string, { signInEpoch }: UserRecord): Buffer {
    return this.#parts.instanceKey.sign('git-lfs', `${claims} ${signInEpoch}`);
  }
}
