import type { UserRecord } from '../accounts/users.ts';
import type { Core } from '../core.ts';
import type { Writers } from '../mail/feed.ts';
import type { Block, Letter } from '../mail/letter.ts';
import { fullName, linkTo, optOutFooter, siteName } from '../mail/message.ts';
import type { ResetRequest } from './reset-token.ts';

const accountOf = (core: Core, user: UserRecord): string =>
  `your account ${user.username} at ${siteName(core)}`;

const answerToRequest = (core: Core, user: UserRecord, blocks: Block[]): Letter => ({
  kind: 'password_reset',
  subject: 'Password reset link',
  blocks: [
    { text: `Someone asked to reset the password of ${accountOf(core, user)}.` },
    ...blocks,
    { text: 'If it was not you, ignore this mail: nothing has changed.' },
  ],
});

export function resetLetter(core: Core, user: UserRecord, request: ResetRequest, token: string): Letter {
  const query = new URLSearchParams({ email: request.email, timestamp: String(request.timestamp), token });
  return answerToRequest(core, user, [
    { label: 'Choose a new password', url: `${linkTo(core, '_admin/password_reset_confirmation')}?${query}` },
    { text: 'The link works once, for 24 hours, and only in the browser where the reset was asked for.' },
    { text: 'If you read this elsewhere, type this code into the page that is open in that browser:' },
    { code: token.replace(/.{4}(?!$)/g, '$& ') },
  ]);
}

export const outsideAccountLetter = (core: Core, user: UserRecord): Letter =>
  answerToRequest(core, user, [
    { text: `This account is managed through ${user.externType}, so its password must be changed there.` },
  ]);

export const passwordChangedLetter = (core: Core, user: UserRecord, address: string): Letter => ({
  kind: 'password_changed',
  subject: 'Password reset notification',
  blocks: [
    { text: `The password of ${accountOf(core, user)} was reset from the address ${address}.` },
    { text: 'If it was not you, tell an administrator at once.' },
  ],
});

function registrationLetter(core: Core, user: UserRecord, address: string | null): Letter {
  const standing = user.active ? 'The account is active.' : 'The account waits for you to activate it.';
  return {
    kind: 'registration',
    subject: `New user ${user.username} registered`,
    blocks: [
      { text: `Someone registered at ${siteName(core)}. ${standing}` },
      {
        facts: [
          ['User name', user.username],
          ['Name', fullName(user)],
          ['E-mail address (not verified)', user.email],
          ['Registered from', address],
        ],
      },
      { label: 'Open the account', url: linkTo(core, `_admin/users/${user.id}/edit`) },
      optOutFooter(core),
    ],
  };
}

const activationLetter = (core: Core, user: UserRecord): Letter => ({
  kind: 'activation',
  subject: 'Your account is active',
  blocks: [
    { text: `An administrator has activated ${accountOf(core, user)}.` },
    { label: 'Sign in', url: linkTo(core, '_admin/login') },
  ],
});

export const accountWriters = (core: Core): Writers => ({
  'user.registered'(_, { subject, address }) {
    const user = core.users.find(subject.id);
    if (!user) return [];
    const letter = registrationLetter(core, user, address);
    return core.users.records
      .filter('activeAdmin')
      .map(({ id }) => ({ letter, to: { userId: id, topics: ['registrations'], repoId: null } }));
  },

  'user.updated'({ fields }, { subject, actor }) {
    const user = core.users.find(subject.id);
    const isActivated = fields.includes('active') && user?.active && actor !== null && actor.id !== user.id;
    return isActivated ? [{ letter: activationLetter(core, user), to: user.email }] : [];
  },
});
