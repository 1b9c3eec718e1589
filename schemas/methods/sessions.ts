import { z } from 'zod';
import { ObjectFormat, RepoType } from '../history.ts';
import { Done, method } from '../method.ts';
import { Rights } from '../permissions.ts';
import { Code, PasskeyAnswer } from './second-factor.ts';
import { User } from './users.ts';

export const Session = z
  .object({
    user: User.nullable().describe('Null for an anonymous visitor.'),
    rights: Rights,
    needsKey: z.boolean().describe('git, hg and Basic take an API key from this user, and no password.'),
    needsSecondFactor: z
      .boolean()
      .describe('The site demands one, and this session can do nothing but set it up.'),
    admitted: z.boolean().describe('False if the visitor must sign in to see anything.'),
    site: z.object({
      title: z.string(),
      cloneUrlTemplate: z.string(),
      reposPerPage: z.int(),
      rowsPerPage: z.int(),
      showMetaLabels: z.boolean(),
      showFields: z.boolean(),
      hashLength: z.int(),
      showRevisionNumbers: z.boolean(),
      repoTypes: z.array(RepoType).describe('The back ends that are on.'),
      newRepo: z.object({ type: RepoType, private: z.boolean(), objectFormat: ObjectFormat }),
    }),
  })
  .meta({ id: 'Session' });
export type Session = z.infer<typeof Session>;

export const getSession = method('session.get', {
  summary: 'Says who the caller is, and returns the settings that pages are drawn by.',
  effect: 'read',
  permission: [{ needs: 'nothing' }],
  params: {},
  result: Session,
});

export const signIn = method('session.signIn', {
  summary: 'Checks a password and sets the session cookie. Only over HTTP.',
  effect: 'write',
  permission: [{ needs: 'nothing' }],
  params: {
    username: z.string().max(255).describe('A user name or an e-mail address.'),
    password: z.string().max(1024),
    code: Code.optional().describe("Of the second factor. If one is needed, the error's `field` is `code`."),
    passkey: PasskeyAnswer.optional().describe('In place of `code`; see `passkey.challenge`.'),
    remember: z.boolean().default(false).describe('Keeps the cookie when the browser closes.'),
  },
  result: Session,
});

export const signOut = method('session.signOut', {
  summary: 'Ends the session that the cookie names, if any.',
  effect: 'write',
  permission: [{ needs: 'nothing' }],
  params: {},
  result: Done,
});
