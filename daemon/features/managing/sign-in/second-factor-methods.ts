import { AppError } from '../../../../schemas/errors.ts';
import * as methods from '../../../../schemas/methods/second-factor.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import { signedIn } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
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

export function secondFactorMethods({
  users,
  secondFactors,
  authenticator,
  chain,
  site,
  siteUrl,
}: Parts): Binding[] {
  return [
    bind(methods.getSecondFactor, ({ user: ref }, caller) => {
      const user = users.requirePerson(ref ?? signedIn(caller).id);
      const record = secondFactors.records.get(user.id);
      return {
        enabledAt: record?.enabledAt ?? null,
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

    bind(methods.enableSecondFactor, async ({ secret, code, password }, caller) => {
      const own = signedIn(caller);
      if (!takesPassword(chain.methodFor(own)))
        throw new AppError('conflict', `you sign in through ${own.externType}; set up a second factor there`);
      await authenticator.confirmPassword(caller, password, 'password');
      const { codes, user } = await secondFactors.enable(caller, own.id, secret, code);
      await caller.renewSession?.(user);
      return { recoveryCodes: codes };
    }),

    bind(methods.renewRecoveryCodes, async ({ code }, caller) => {
      await secondFactors.spend(caller, signedIn(caller), code);
      return { recoveryCodes: await secondFactors.renewRecoveryCodes(caller, signedIn(caller)) };
    }),

    bind(methods.disableSecondFactor, async ({ user: ref, code }, caller) => {
      const user = users.requirePerson(ref ?? signedIn(caller).id);
      if (user.id === caller.user?.id && caller.address !== LOCAL && secondFactors.records.get(user.id)) {
        if (code === undefined) throw new AppError('invalid_input', 'code: is required', { field: 'code' });
        await secondFactors.spend(caller, user, code);
      }
      await secondFactors.disable(caller, user);
      return {};
    }),
  ];
}
