import type { Daemon } from '../../../support/daemon.ts';
import { namesOf } from '../../../support/refusal.ts';
import { basic, whoIs } from '../../../support/sign-in.ts';

/** Short calls for one daemon. */
export const signInCalls = (daemon: Daemon) => ({
  configure: (values) => daemon.rpc('signIn.updateSettings', { values }),
  /** The user that Basic authentication gives, or else the code of the refusal. */
  signsIn: ({ username, password }, login = username) => whoIs(daemon, basic(login, password)),
  account: (user) => daemon.rpc('user.get', { user }),
  groupsOf: async (user) => namesOf({ items: await daemon.rpc('user.listGroups', { user }) }).sort(),
});
