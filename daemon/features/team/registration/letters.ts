import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { UserRecord, Users } from '../../../model/accounts/users.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Block, Letter } from '../../events/mail/letter.ts';
import { fullName, linkTo, optOutFooter, siteName } from '../../events/mail/message.ts';
import type { Writers } from '../../events/mail/reader.ts';
import type { ResetRequest } from './reset-token.ts';

interface Parts {
  settings: Settings;
  site: SiteSettings;
  siteUrl: SiteUrl;
  users: Users;
}

const accountOf = (parts: Parts, user: UserRecord): string =>
  `your account ${user.username} at ${siteName(parts)}`;

const answerToRequest = (parts: Parts, user: UserRecord, blocks: Block[]): Letter => ({
  kind: 'password_reset',
  subject: 'Password reset link',
  blocks: [
    { text: `Someone asked to reset the password of ${accountOf(parts, user)}.` },
    ...blocks,
    { text: 'If it was not you, ignore this mail: nothing has changed.' },
  ],
});

export function resetLetter(parts: Parts, user: UserRecord, request: ResetRequest, token: string): Letter {
  const query = new URLSearchParams({ email: request.email, timestamp: String(request.timestamp), token });
  return answerToRequest(parts, user, [
    {
      label: 'Choose a new password',
      url: `${linkTo(parts, '_admin/password_reset_confirmation')}?${query}`,
    },
    { text: 'The link works once, for 24 hours, and only in the browser where the reset was asked for.' },
    { text: 'If you read this elsewhere, type this code into the page that is open in that browser:' },
    { code: token.replace(/.{4}(?!$)/g, '$& ') },
  ]);
}

export const outsideAccountLetter = (parts: Parts, user: UserRecord): Letter =>
  answerToRequest(parts, user, [
    { text: `This account is managed through ${user.externType}, so its password must be changed there.` },
  ]);

export const passwordChangedLetter = (parts: Parts, user: UserRecord, address: string): Letter => ({
  kind: 'password_changed',
  subject: 'Password reset notification',
  blocks: [
    { text: `The password of ${accountOf(parts, user)} was reset from the address ${address}.` },
    { text: 'If it was not you, tell an administrator at once.' },
  ],
});

function registrationLetter(parts: Parts, user: UserRecord, address: string | null): Letter {
  const standing = user.active ? 'The account is active.' : 'The account waits for you to activate it.';
  return {
    kind: 'registration',
    subject: `New user ${user.username} registered`,
    blocks: [
      { text: `Someone registered at ${siteName(parts)}. ${standing}` },
      {
        facts: [
          ['User name', user.username],
          ['Name', fullName(user)],
          ['E-mail address (not verified)', user.email],
          ['Registered from', address],
        ],
      },
      { label: 'Open the account', url: linkTo(parts, `_admin/users/${user.id}/edit`) },
      optOutFooter(parts),
    ],
  };
}

const activationLetter = (parts: Parts, user: UserRecord): Letter => ({
  kind: 'activation',
  subject: 'Your account is active',
  blocks: [
    { text: `An administrator has activated ${accountOf(parts, user)}.` },
    { label: 'Sign in', url: linkTo(parts, '_admin/login') },
  ],
});

export const accountWriters = (parts: Parts): Writers => ({
  'user.registered'(_, { subject, address }) {
    const user = parts.users.find(subject.id);
    if (!user) return [];
    const letter = registrationLetter(parts, user, address);
    return parts.users.records
      .filter('activeAdmin')
      .map(({ id }) => ({ letter, to: { userId: id, topics: ['registrations'], repoId: null } }));
  },

  'user.updated'({ fields, active = fields.includes('active') }, { subject, actor }) {
    const user = parts.users.find(subject.id);
    const isActivated = active && user?.active && actor !== null && actor.id !== user.id;
    return isActivated ? [{ letter: activationLetter(parts, user), to: user.email }] : [];
  },
});
