import { z } from 'zod';
import { method } from '../method.ts';
import { signInMethodNames } from '../settings/sign-in.ts';
import { SiteSetting } from './site.ts';

export const SignInSetting = SiteSetting.extend({
  isSet: z.boolean().optional().describe('Only for a secret, whose `value` is always empty.'),
}).meta({ id: 'SignInSetting' });
export type SignInSetting = z.infer<typeof SignInSetting>;

const Values = z
  .record(z.string(), z.union([z.string(), z.number(), z.boolean()]))
  .describe(
    'By the names of the ini file. A secret must be given again when the server that gets it changes.',
  );

export const getSignInOptions = method('signIn.getOptions', {
  summary: 'Says how a visitor can sign in.',
  effect: 'read',
  permission: [{ needs: 'nothing' }],
  params: {
    attempt: z
      .string()
      .max(100)
      .optional()
      .describe('Given to the sign-in page by a single sign-on that failed.'),
  },
  result: z.object({
    takesPassword: z.boolean(),
    takesPasskey: z.boolean(),
    singleSignOn: z.string().nullable().describe('Name of the provider that `/_admin/oidc/start` leads to.'),
    refusal: z.string().nullable().describe("Why that attempt, or the web server's user, was not let in."),
  }),
});

export const getSignInSettings = method('signIn.getSettings', {
  summary: 'Returns the settings of the sign-in methods, without their secrets.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: {},
  result: z.array(SignInSetting),
});

export const updateSignInSettings = method('signIn.updateSettings', {
  summary: "Changes some of those settings. Only the local socket may switch off the caller's own method.",
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: { values: Values },
  result: z.array(SignInSetting),
});

export const testSignIn = method('signIn.test', {
  summary: 'Tries a method, on or off, with settings that need not be saved. Changes no account.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: {
    method: z.enum(signInMethodNames).exclude(['internal']),
    values: Values.default({}),
    username: z.string().max(255).default('').describe('Without one, only the connection is tried.'),
    password: z.string().max(1024).default(''),
  },
  result: z.object({
    works: z.boolean(),
    notes: z.array(z.string()).describe('What happened, step by step.'),
    account: z
      .object({
        username: z.string(),
        email: z.string(),
        firstName: z.string(),
        lastName: z.string(),
        outsideGroups: z.array(z.string()),
        userGroups: z.array(z.string()),
        admin: z.boolean(),
      })
      .nullable()
      .describe('As a sign-in would leave it.'),
  }),
});
