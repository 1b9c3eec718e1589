import { msg } from '@lit/localize';
import { AppError } from '../../schemas/errors.ts';
import type { Session } from '../../schemas/methods/sessions.ts';
import { changes, live } from './live.ts';
import { call, challenges, type Params } from './rpc.ts';
import { Signal } from './signal.ts';

export const sessionChanges = new Signal();

let current: Session | undefined;
let loads = 0;
/** While the user is being replaced, a reply about the old one must not be believed. */
let switching = false;

/** Pages are drawn only once it is loaded. */
export const session = (): Session => current!;

function adopt(next: Session, isNewSignIn = false): void {
  const before = current;
  current = next;
  if (!next.admitted) live.disconnect();
  else if (isNewSignIn || !before?.admitted || before.user?.id !== next.user?.id) live.connect();
  if (JSON.stringify(before) !== JSON.stringify(next)) sessionChanges.send();
}

export async function loadSession(): Promise<void> {
  if (switching) return;
  const load = ++loads;
  const next = await call('session.get', {});
  if (load === loads) adopt(next);
}

async function switchSession(change: () => Promise<Session>): Promise<void> {
  switching = true;
  loads++;
  try {
    adopt(await change(), true);
  } finally {
    switching = false;
  }
}

export const signIn = (params: Params<'session.signIn'>): Promise<void> =>
  switchSession(() => call('session.signIn', params));

export const signInWithPasskey = (params: Params<'session.signInWithPasskey'>): Promise<void> =>
  switchSession(() => call('session.signInWithPasskey', params));

export async function signOut(): Promise<void> {
  const before = session().user;
  await switchSession(async () => {
    await call('session.signOut', {});
    return call('session.get', {});
  });
  if (before && session().user?.id === before.id)
    throw new AppError(
      'conflict',
      msg('The web server keeps you signed in. Sign out there, or close the browser.'),
    );
}

/** For a change that ends every session. Its reply gives this browser a new one, which the socket needs too. */
export async function renewingSession<Outcome>(change: () => Promise<Outcome>): Promise<Outcome> {
  let outcome!: Outcome;
  await switchSession(async () => {
    outcome = await change();
    return call('session.get', {});
  });
  return outcome;
}

export const changePassword = (currentPassword: string, password: string): Promise<unknown> =>
  renewingSession(() => call('user.changePassword', { currentPassword, password }));

// The view that failed shows its own error.
const refresh = (): void => void loadSession().catch(() => {});

challenges.listen(refresh);
changes.listen((event) => {
  if (!event || /^(server|user|userGroup)\./.test(event.type)) refresh();
});
