import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../../schemas/errors.ts';
import { requestPasswordReset, resetPassword } from '../../../../schemas/methods/registration.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { type Store, THE_SERVER, type Transaction } from '../../../base/store/store.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Passwords } from '../../../model/accounts/passwords.ts';
import {
  DEFAULT_USER_ID,
  isLocalAccount,
  type UserRecord,
  type Users,
  userSubject,
} from '../../../model/accounts/users.ts';
import type { AccessDefaults } from '../../../model/permissions/defaults.ts';
import { allowsAddress, rateLimitKeyOf } from '../../../model/permissions/networks.ts';
import type { SignInChain } from '../../../model/sign-in/chain.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Outbox } from '../../events/mail/outbox.ts';
import { bind, type Binding } from '../../feature.ts';
import { HourlyLimit } from './hourly-limit.ts';
import { outsideAccountLetter, passwordChangedLetter, resetLetter } from './letters.ts';
import { isCurrent, isSameToken, type ResetRequest, resetToken, TOKEN_LIFE_SECONDS } from './reset-token.ts';

/** A reply that could betray an account comes after this time, however long the work took. */
const REPLY_MS = 250;
/** Multiples of `max_password_resets`. One stranger cannot use up what a mailbox may get from all. */
const PER_MAILBOX = 4;
const PER_CLIENT = 10;

const wrongToken = (): AppError =>
  new AppError('forbidden', 'this code is wrong, was used already, or was asked for in another browser', {
    field: 'token',
  });

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  instanceKey: InstanceKey;
  site: SiteSettings;
  siteUrl: SiteUrl;
  users: Users;
  passwords: Passwords;
  chain: SignInChain;
  defaults: AccessDefaults;
}

export function passwordResetMethods(parts: Parts, outbox: Outbox): Binding[] {
  const { settings, store, users, passwords, instanceKey, defaults, chain, log } = parts;
  const requests = new HourlyLimit('requests for a password reset', 'max_password_resets');
  const guesses = new HourlyLimit('tries with a reset code', 'max_password_resets');

  function accountAt(email: string): UserRecord | undefined {
    const user = users.findByLogin(email);
    return user?.active && user.id !== DEFAULT_USER_ID ? user : undefined;
  }

  function mailToken(transaction: Transaction, request: ResetRequest): void {
    const user = accountAt(request.email);
    if (!user) return;
    const letter = isLocalAccount(user)
      ? resetLetter(parts, user, request, resetToken(instanceKey, user, request))
      : outsideAccountLetter(parts, user);
    const expiresAt = (request.timestamp + TOKEN_LIFE_SECONDS) * 1000;
    outbox.add(transaction, { letter, to: request.email, expiresAt });
  }

  function holderOf(token: string, request: ResetRequest): UserRecord | undefined {
    const user = accountAt(request.email);
    const holds = user && isLocalAccount(user) && isSameToken(token, resetToken(instanceKey, user, request));
    return holds ? user : undefined;
  }

  return [
    bind(requestPasswordReset, async ({ email, browserSecret }, { address }) => {
      if (!chain.on.includes('internal'))
        throw new AppError('forbidden', 'this server keeps no passwords; change yours where it is managed');
      if (!outbox.isOn)
        throw new AppError(
          'unavailable',
          'this server sends no mail; ask an administrator for a new password',
        );
      // Counted by what was typed, so that the limits too are the same for unknown addresses.
      const [client, most] = [rateLimitKeyOf(address), settings.max_password_resets];
      requests.take([`${client} ${email}`, most], [email, most * PER_MAILBOX], [client, most * PER_CLIENT]);
      const timestamp = Math.floor(Date.now() / 1000);
      const replyTime = sleep(REPLY_MS);
      store
        .commit(THE_SERVER, (transaction) => mailToken(transaction, { email, timestamp, browserSecret }))
        .catch((error: unknown) => explainError(error, log));
      await replyTime;
      return { timestamp };
    }),

    bind(resetPassword, async ({ token, password, ...request }, { address }) => {
      guesses.take([rateLimitKeyOf(address), settings.max_password_resets * PER_CLIENT]);
      if (!isCurrent(request.timestamp))
        throw new AppError('forbidden', 'this code has expired; ask for a new one', { field: 'token' });
      const replyTime = sleep(REPLY_MS);
      const user = holderOf(token, request);
      if (!user) {
        await replyTime;
        throw wrongToken();
      }
      if (!allowsAddress([...user.networks, ...defaults.current.networks], address))
        throw new AppError('forbidden', `user \`${user.username}\` may not connect from ${address}`);
      const passwordHash = await passwords.hash(password);
      return store.commit({ user, address }, (transaction) => {
        // Checked again, so that only one of two calls at the same time gets through.
        if (!holderOf(token, request)) throw wrongToken();
        const changed = users.change(transaction, user.id, { passwordHash });
        transaction.record('user.passwordReset', userSubject(changed), {});
        const letter = passwordChangedLetter(parts, changed, address);
        for (const to of new Set([changed.email, request.email])) outbox.add(transaction, { letter, to });
        return changed;
      });
    }),
  ];
}
