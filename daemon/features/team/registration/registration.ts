import { AppError } from '../../../../schemas/errors.ts';
import { getAccountOptions, register } from '../../../../schemas/methods/registration.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Store } from '../../../base/store/store.ts';
import type { ApiKeys } from '../../../model/accounts/api-keys.ts';
import type { Passwords } from '../../../model/accounts/passwords.ts';
import { type Users, userSubject } from '../../../model/accounts/users.ts';
import type { AccessDefaults } from '../../../model/permissions/defaults.ts';
import { allowsAddress, rateLimitKeyOf } from '../../../model/permissions/networks.ts';
import type { SignInChain } from '../../../model/sign-in/chain.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Outbox } from '../../events/mail/outbox.ts';
import { bind, type Binding } from '../../feature.ts';
import { HourlyLimit } from './hourly-limit.ts';

interface Parts {
  settings: Settings;
  store: Store;
  site: SiteSettings;
  users: Users;
  apiKeys: ApiKeys;
  passwords: Passwords;
  chain: SignInChain;
  defaults: AccessDefaults;
}

export function registrationMethods(parts: Parts, outbox: Outbox): Binding[] {
  const { settings, site, store, users, apiKeys, passwords, defaults, chain } = parts;
  const limit = new HourlyLimit('registrations from your address', 'max_registrations');

  const localPasswords = (): boolean => chain.on.includes('internal');
  /** Without local passwords, nobody could use the account. */
  const mode = (): Settings['registration'] => (localPasswords() ? site.current.registration : 'off');

  function requireOpen(address: string): void {
    if (mode() === 'off')
      throw new AppError('forbidden', 'registration is off; ask an administrator for an account');
    if (!allowsAddress(defaults.current.networks, address))
      throw new AppError('forbidden', `accounts cannot be registered from ${address}`);
  }

  return [
    bind(getAccountOptions, () => ({
      registration: mode(),
      localPasswords: localPasswords(),
      sendsMail: outbox.isOn,
    })),

    bind(register, async ({ password, ...profile }, caller) => {
      requireOpen(caller.address);
      // A refused try counts too, since it tells that a name or an address is taken.
      limit.take([rateLimitKeyOf(caller.address), settings.max_registrations]);
      const passwordHash = await passwords.hash(password);
      return store.commit(caller, (transaction) => {
        requireOpen(caller.address);
        const active = mode() === 'automatic';
        const standing = {
          active,
          ...(!active && { awaitsApproval: true }),
          admin: false,
          externType: 'internal',
          externName: '',
        };
        const user = users.add(transaction, { ...profile, ...standing, passwordHash });
        apiKeys.setMainKey(transaction, user.id);
        transaction.record('user.registered', userSubject(user), { active });
        return { active };
      });
    }),
  ];
}
