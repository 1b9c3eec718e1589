import { AppError } from '../../../../schemas/errors.ts';
import {
  addPasskey,
  challengePasskey,
  listPasskeys,
  preparePasskey,
  removePasskey,
} from '../../../../schemas/methods/passkeys.ts';
import * as methods from '../../../../schemas/methods/second-factor.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import { type Caller, personOrCaller, signedIn } from '../../../model/accounts/caller.ts';
import type { UserRecord, Users } from '../../../model/accounts/users.ts';
import { LOCAL } from '../../../model/permissions/networks.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import { type SignInChain, takesPassword } from '../../../model/sign-in/chain.ts';
import type { SecondFactors } from '../../../model/sign-in/second-factors.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import { bind, type Binding } from '../../feature.ts';

interface Parts {
  site: SiteSettings;
  siteUrl: SiteUrl;
  users: Users;
  chain: SignInChain;
  secondFactors: SecondFactors;
  authenticator: Authenticator;
}

export function secondFactorMethods(
  { users, secondFactors, authenticator, chain, site, siteUrl }: Parts,
  siteOf: (caller: Caller) => URL,
): Binding[] {
  const { passkeys } = secondFactors;
  const prove = (caller: Caller, proof: methods.SecondFactorProof): Promise<void> =>
    secondFactors.prove(caller, signedIn(caller), proof, siteOf(caller));

  /** No proof is asked of an administrator who removes another user's factor, nor on the local socket. */
  async function proveIfOwn(
    user: UserRecord,
    caller: Caller,
    proof: methods.SecondFactorProof,
  ): Promise<void> {
    if (user.id === caller.user?.id && caller.address !== LOCAL && secondFactors.isOn(user))
      await prove(caller, proof);
  }

  function ownAccount(caller: Caller): UserRecord {
    const own = signedIn(caller);
    if (takesPassword(chain.methodFor(own))) return own;
    throw new AppError('conflict', `you sign in through ${own.externType}; set up a second factor there`);
  }

  return [
    bind(methods.getSecondFactor, ({ user: ref }, caller) => {
      const user = personOrCaller(users, ref, caller);
      const record = secondFactors.records.get(user.id);
      return {
        enabledAt: record?.enabledAt ?? null,
        hasApp: Boolean(record?.sealedSecret),
        passkeyCount: passkeys.of(user.id).length,
        recoveryCodesLeft: record?.recoveryDigests.length ?? 0,
        available: takesPassword(chain.methodFor(user)),
      };
    }),

    bind(methods.prepareSecondFactor, async (_, caller) => {
      const { Secret, TOTP } = await import('otpauth');
      const secret = new Secret({ size: 20 });
      // Apps split the label at a colon.
      const issuer = (site.current.title || 'Faliro')
        .replaceAll(':', ' ')
        .slice(0, 40)
        .replace(/\p{Cs}/gu, '');
      const label = `${signedIn(caller).username}@${new URL(siteUrl.base).hostname}`;
      return { secret: secret.base32, uri: new TOTP({ issuer, label, secret }).toString() };
    }),

    bind(methods.enableSecondFactor, async ({ secret, code, password, passkey }, caller) => {
      const own = ownAccount(caller);
      await authenticator.confirmPassword(caller, password, 'password');
      if (passkeys.of(own.id).length > 0) {
        if (!passkey)
          throw new AppError('invalid_input', 'passkey: is required, since you have one', {
            field: 'passkey',
          });
        await prove(caller, { passkey });
      }
      const { codes, user } = await secondFactors.enable(caller, own.id, secret, code);
      await caller.renewSession?.(user);
      return { recoveryCodes: codes };
    }),

    bind(methods.renewRecoveryCodes, async (proof, caller) => {
      await prove(caller, proof);
      return { recoveryCodes: await secondFactors.renewRecoveryCodes(caller, signedIn(caller)) };
    }),

    bind(methods.disableSecondFactor, async ({ user: ref, onlyApp, ...proof }, caller) => {
      const user = personOrCaller(users, ref, caller);
      await proveIfOwn(user, caller, proof);
      await secondFactors.disable(caller, user, onlyApp);
      return {};
    }),

    bind(preparePasskey, async ({ password = '', ...proof }, caller) => {
      const own = ownAccount(caller);
      await (secondFactors.isOn(own)
        ? prove(caller, proof)
        : authenticator.confirmPassword(caller, password, 'password'));
      return {
        options: { ...(await passkeys.prepare(siteOf(caller), site.current.title || 'Faliro', own)) },
      };
    }),

    bind(addPasskey, async ({ passkey: answer, description }, caller) => {
      const own = ownAccount(caller);
      const credential = await passkeys.checkNew(siteOf(caller), own, answer);
      const { passkey, switchedOn } = await secondFactors.addPasskey(caller, own, credential, description);
      if (switchedOn) await caller.renewSession?.(switchedOn.user);
      return { ...passkey, recoveryCodes: switchedOn?.codes ?? [] };
    }),

    bind(listPasskeys, ({ user }, caller) => passkeys.of(personOrCaller(users, user, caller).id)),

    bind(removePasskey, async ({ user: ref, id, ...proof }, caller) => {
      const [user, passkey] = [personOrCaller(users, ref, caller), passkeys.records.get(id)];
      if (passkey?.userId !== user.id)
        throw new AppError('not_found', `\`${user.username}\` has no passkey ${id}`, { field: 'id' });
      await proveIfOwn(user, caller, proof);
      await secondFactors.removePasskey(caller, user, passkey);
      return {};
    }),

    bind(challengePasskey, async ({ username, password }, caller) => {
      const own = caller.key?.scope ? undefined : caller.user;
      const user =
        username === undefined
          ? own
          : (await authenticator.fromPassword(username, password, caller.address)).user;
      const url = siteOf(caller);
      const allowed = user && passkeys.of(user.id).filter(({ host }) => host === url.hostname);
      return { options: { ...(await passkeys.challenge(url, allowed)) }, count: allowed?.length ?? 0 };
    }),
  ];
}
