import { AppError } from '../../../../schemas/errors.ts';
import * as methods from '../../../../schemas/methods/mail.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import { SERVER_SUBJECT, type Store } from '../../../base/store/store.ts';
import { personOrCaller, signedIn } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import { bind, type Binding } from '../../feature.ts';
import { senderOf, siteName } from './message.ts';
import type { Outbox } from './outbox.ts';
import type { Preferences } from './preferences.ts';
import type { MailSender } from './sender.ts';
import { smtpServerOf } from './smtp.ts';

interface Parts {
  settings: Settings;
  store: Store;
  site: SiteSettings;
  siteUrl: SiteUrl;
  users: Users;
  outbox: Outbox;
  sender: MailSender;
  preferences: Preferences;
}

export function mailMethods(parts: Parts): Binding[] {
  const { outbox, sender, preferences } = parts;
  const { settings, store, siteUrl, users } = parts;

  function requireServer(): void {
    if (!outbox.isOn)
      throw new AppError('unavailable', 'no mail is sent until `smtp_server` is set', {
        setting: 'smtp_server',
      });
  }

  return [
    bind(methods.getMailStatus, () => {
      const { name, address } = senderOf(parts, {});
      const signIn = { username: settings.smtp_username, hasPassword: settings.smtp_password !== '' };
      const waiting = outbox.records.count('state', 'waiting');
      return {
        server: outbox.isOn ? { ...smtpServerOf(settings), ...signIn } : null,
        from: `${name} <${address}>`,
        subjectPrefix: settings.email_prefix,
        errorsTo: settings.email_to,
        linkBase: siteUrl.base,
        hasCanonicalUrl: settings.canonical_url !== '',
        waiting,
        failed: outbox.records.count('state', 'failed'),
        lastSentAt: sender.lastSentAt ?? null,
        outage: (waiting > 0 && sender.outage) || null,
      };
    }),

    bind(methods.listMail, (paging) => outbox.records.page({ ...paging, descending: true })),

    bind(methods.retryMail, async ({ id }, caller) => {
      requireServer();
      if (id !== undefined)
        await store.commit(caller, (transaction) => {
          const mail = outbox.require(id);
          const attempts = mail.state === 'failed' ? 0 : mail.attempts;
          outbox.records.put(transaction, { ...mail, state: 'waiting', attempts, nextAttemptAt: Date.now() });
        });
      sender.hurry();
      return {};
    }),

    bind(methods.discardMail, ({ id }, caller) =>
      store.commit(caller, (transaction) => {
        transaction.record('mail.discarded', SERVER_SUBJECT, { mailId: id, kind: outbox.require(id).kind });
        outbox.records.remove(transaction, id);
        return {};
      }),
    ),

    bind(methods.sendTestMail, async ({ email }, caller) => {
      requireServer();
      const { result, answer } = await sender.sendNow(email, {
        kind: 'test',
        subject: 'Faliro test email',
        blocks: [
          { text: `${signedIn(caller).username} sent this to test the mail settings of ${siteName(parts)}.` },
          { label: 'Check that this link leads there', url: `${siteUrl.base}/` },
        ],
      });
      return { accepted: result === 'sent', answer };
    }),

    bind(methods.getMailPreferences, ({ user }, caller) =>
      preferences.of(personOrCaller(users, user, caller).id),
    ),

    bind(methods.updateMailPreferences, ({ user, ...wanted }, caller) =>
      store.commit(caller, (transaction) =>
        preferences.change(transaction, personOrCaller(users, user, caller), wanted),
      ),
    ),
  ];
}
