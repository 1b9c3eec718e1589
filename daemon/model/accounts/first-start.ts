import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { AppError } from '../../../schemas/errors.ts';
import { Password } from '../../../schemas/names.ts';
import { DEFAULT_USERNAME } from '../../../schemas/paths.ts';
import { SERVER_SUBJECT, type Store, THE_SERVER } from '../../base/store/store.ts';
import { writeFileDurably } from '../../base/system/files.ts';
import type { Log } from '../../base/system/log.ts';
import type { ApiKeys } from './api-keys.ts';
import type { Passwords } from './passwords.ts';
import { DEFAULT_USER_ID, type Users } from './users.ts';

export interface FirstStart {
  /** Set if we chose the password. */
  generated?: { password: string; file: string };
}

interface Parts {
  store: Store;
  users: Users;
  apiKeys: ApiKeys;
  passwords: Passwords;
}

const FIRST_ADMIN_ID = DEFAULT_USER_ID + 1;

/** Removes the file with the first password once that no longer works, be it now or later. */
export async function watchFirstPassword(
  { store, log, users, passwords }: Parts & { log: Log },
  passwordFile: string,
): Promise<void> {
  const text = await readFile(passwordFile, 'utf8').catch(() => undefined);
  if (text === undefined) return;
  function remove(): void {
    try {
      rmSync(passwordFile, { force: true });
    } catch (error) {
      log.warn({ error }, 'cannot remove the file with the first password');
    }
  }
  const admin = users.find(FIRST_ADMIN_ID);
  // A new password raises the count, so an untouched account costs the start no hash.
  if (admin?.signInEpoch !== 0 && !(await passwords.matches(text.trim(), admin?.passwordHash)))
    return remove();
  store.onEvent(({ subject }) => {
    const isAbout = subject.kind === 'user' && subject.id === FIRST_ADMIN_ID;
    if (isAbout && users.find(FIRST_ADMIN_ID)?.passwordHash !== admin?.passwordHash) remove();
  });
}

/** Creates `default` and `admin` in a new store. Returns undefined if the store is not new. */
export async function setUpFirstUsers(
  { store, users, apiKeys, passwords }: Parts,
  env: NodeJS.ProcessEnv,
  passwordFile: string,
): Promise<FirstStart | undefined> {
  if (users.records.lastId > 0) return undefined;
  const chosen = env['FALIRO_ADMIN_PASSWORD'] || undefined;
  const key = env['FALIRO_ADMIN_API_KEY'] || undefined;
  const problem = Password.optional().safeParse(chosen).error?.issues[0]?.message;
  if (problem) throw new AppError('invalid_input', `FALIRO_ADMIN_PASSWORD ${problem}`);
  if (key !== undefined && !/^[\x21-\x7e]+$/.test(key)) {
    throw new AppError('invalid_input', 'FALIRO_ADMIN_API_KEY must be printable ASCII without spaces');
  }

  const password = chosen ?? randomBytes(12).toString('hex');
  // Written first: a crash in between must not leave an administrator whose password nobody has.
  if (!chosen) await writeFileDurably(passwordFile, `${password}\n`, 0o600);
  const passwordHash = await passwords.hash(password);
  const local = { active: true, externType: 'internal', externName: '' };
  await store.commit(THE_SERVER, (transaction) => {
    transaction.record('server.initialized', SERVER_SUBJECT, {});
    users.add(transaction, {
      ...local,
      username: DEFAULT_USERNAME,
      // The address that scripts written for Kallithea know this user by. It is never mailed.
      email: 'anonymous@kallithea-scm.org',
      firstName: 'Anonymous',
      lastName: 'User',
      admin: false,
      passwordHash: null,
    });
    const admin = users.add(transaction, {
      ...local,
      username: 'admin',
      email: 'admin@localhost',
      firstName: '',
      lastName: '',
      admin: true,
      passwordHash,
    });
    apiKeys.setMainKey(transaction, admin.id, key);
  });
  return chosen ? {} : { generated: { password, file: passwordFile } };
}
