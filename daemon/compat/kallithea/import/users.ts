import { AppError } from '../../../../schemas/errors.ts';
import { Email, Username } from '../../../../schemas/names.ts';
import type { Transaction } from '../../../base/store/store.ts';
import { ApiKeys } from '../../../model/accounts/api-keys.ts';
import { SshKeys } from '../../../model/accounts/ssh-keys.ts';
import { digestOf } from '../../../model/accounts/key-records.ts';
import { isImportedHash } from '../../../model/accounts/imported-hashes.ts';
import { DEFAULT_USER_ID, type UserRecord } from '../../../model/accounts/users.ts';
import { normalizeNetworks } from '../../../model/permissions/networks.ts';
import type { Row } from './database/row.ts';
import type { ImportRun } from './import-run.ts';
import type { Permissions } from './permissions.ts';

const EVERYWHERE = ['0.0.0.0/0', '::/0'];
/** No client has this address. An empty list would let everyone in. */
const NOWHERE = ['0.0.0.0/32'];

/** A name that differs only in case from one that is taken gains its id. */
export function freeName(
  run: ImportRun,
  kind: string,
  row: Row,
  column: string,
  records: { find(name: string): unknown },
): string {
  const wanted = row.text(column);
  let name = row.line(column).slice(0, 255) || `unnamed-${row.id}`;
  while (records.find(name)) name += `-${row.id}`;
  if (name !== wanted)
    run.report.note(
      'changed',
      `${kind} \`${wanted}\` is now \`${name}\`: the name is taken in another case, or is no line of text`,
    );
  return name;
}

/** Undefined, after a note, if it is no address or another user's. */
function freeEmail({ users, report }: ImportRun, username: string, text: string): string | undefined {
  const { data: email } = Email.safeParse(text);
  const holder = email === undefined ? undefined : users.records.find('email', email);
  if (email !== undefined && !holder) return email;
  if (text !== '' && holder?.username !== username)
    report.note(
      'lost',
      `the address \`${text}\` of ${username}: ${holder ? `${holder.username} has it too` : 'it is not valid'}`,
    );
  return undefined;
}

function describeUser(run: ImportRun, row: Row, permissions: Permissions): UserRecord {
  const { users, report } = run;
  const id = run.userId(row.id);
  const isDefault = id === DEFAULT_USER_ID;
  const username = freeName(run, 'user', row, 'username', {
    find: (name) => users.find(name) ?? (!isDefault && name.toLowerCase() === 'default' ? true : undefined),
  });
  if (id !== row.id && !isDefault)
    report.note('changed', `${username} has the id ${id}, since 1 belongs to \`default\``);
  const problem = isDefault ? undefined : Username.safeParse(username).error?.issues[0]?.message;
  if (problem) report.note('todo', `Rename the user \`${username}\`: a user name ${problem}`);

  let email = freeEmail(run, username, row.text('email'));
  if (email === undefined) {
    email = `user-${id}@faliro.invalid`;
    report.note('changed', `${username} has the stand-in address ${email}, and gets no mail`);
  }
  const externType = row.line('extern_type').replace(/^rhodecode$/, 'internal');
  const isLocal = !isDefault && ['', 'internal'].includes(externType);
  const hash = row.text('password');
  if (isLocal && hash !== '' && !isImportedHash(hash))
    report.note('lost', `the password of ${username}: its hash is of an unknown kind; set a new one`);
  return {
    id,
    username,
    email,
    extraEmails: [],
    firstName: row.line('firstname'),
    lastName: row.line('lastname'),
    // For `default`, Kallithea's flag is the switch for anonymous access.
    active: isDefault || row.flag('active'),
    admin: !isDefault && row.flag('admin'),
    externType,
    externName: row.line('extern_name'),
    passwordHash: isLocal && isImportedHash(hash) ? hash : null,
    networks: [],
    rights: isDefault ? {} : permissions.ofUser(row),
    groupIds: [],
    signInEpoch: 0,
    createdAt: row.time('created_on') ?? 0,
  };
}

async function carryNetworks(run: ImportRun, optedOut: number[]): Promise<void> {
  const { users, defaults, report } = run;
  const lists = new Map<number, string[]>();
  await run.each('user_ip_map', 'IP restrictions', (_, row) => {
    const user = run.user(row);
    if (!user) return false;
    const found = run.unlessRefused(`an IP restriction of ${user.username}`, () =>
      normalizeNetworks([row.line('ip_addr')]),
    );
    lists.set(user.id, [...(lists.get(user.id) ?? []), ...(found ?? [])]);
    return found !== undefined;
  });
  for (const id of lists.has(DEFAULT_USER_ID) ? optedOut : []) {
    if (!lists.has(id)) lists.set(id, EVERYWHERE);
    else
      report.note(
        'access',
        `${users.nameOf(id)} may now also connect from the networks that are allowed to everyone`,
      );
  }
  await run.commit((transaction) => {
    for (const [id, list] of lists) {
      const networks = list.length > 0 ? [...new Set(list)] : NOWHERE;
      if (id === DEFAULT_USER_ID) defaults.update(transaction, { networks });
      else users.records.update(transaction, id, { networks });
    }
  });
}

export async function carryUsers(run: ImportRun, permissions: Permissions): Promise<void> {
  const { users, defaults, report } = run;
  const apiKeys = new ApiKeys(run.store, run.instanceKey);
  const sshKeys = new SshKeys(run.store);
  const isFree = (key: string, what: string): boolean => {
    const isTaken = apiKeys.records.find('digest', digestOf(key)) !== undefined;
    if (isTaken) report.note('lost', `${what}: another key is the same`);
    return key !== '' && !isTaken;
  };
  const addMainKey = (
    transaction: Transaction,
    { id, username, createdAt }: UserRecord,
    key: string,
  ): void => {
    apiKeys.setMainKey(transaction, id, isFree(key, `the main API key of ${username}`) ? key : undefined);
    apiKeys.records.update(transaction, apiKeys.records.lastId, { createdAt });
  };

  const optedOut: number[] = [];
  await run.each('users', 'users', (transaction, row) => {
    const user = users.records.put(transaction, describeUser(run, row, permissions));
    if (user.id === DEFAULT_USER_ID) {
      defaults.update(transaction, { anonymous: row.flag('active'), ...permissions.defaults });
      return false;
    }
    if (!row.flag('inherit_default_permissions', true)) optedOut.push(user.id);
    addMainKey(transaction, user, row.text('api_key'));
    return true;
  });
  if (!users.records.find('activeAdmin'))
    throw new AppError(
      'invalid_input',
      'the database has no active administrator; make one in Kallithea first',
    );

  await run.each('user_email_map', 'extra e-mail addresses', (transaction, row) => {
    const user = run.user(row);
    const email = user && freeEmail(run, user.username, row.text('email'));
    if (email) users.records.update(transaction, user!.id, { extraEmails: [...user!.extraEmails, email] });
    return Boolean(email);
  });
  await carryNetworks(run, optedOut);

  await run.each('user_api_keys', 'extra API keys', (transaction, row) => {
    const [user, key, description] = [run.user(row), row.text('api_key'), row.line('description')];
    if (!user || !isFree(key, `the API key "${description}" of ${user.username}`)) return false;
    const { id } = apiKeys.add(transaction, key, {
      userId: user.id,
      main: false,
      description,
      expiresAt: row.expiry('expires'),
    });
    apiKeys.records.update(transaction, id, { createdAt: row.time('created_on') ?? 0 });
    return true;
  });

  await run.each('user_ssh_keys', 'SSH keys', (transaction, row) => {
    const user = run.user(row);
    if (!user) return false;
    const key = {
      id: row.id,
      userId: user.id,
      publicKey: row.text('public_key'),
      description: row.line('description'),
      createdAt: row.time('created_on') ?? 0,
      lastSeenAt: row.time('last_seen') ?? null,
    };
    const what = `the SSH key "${key.description}" of ${user.username}`;
    return run.unlessRefused(what, () => sshKeys.add(transaction, key)) !== undefined;
  });
}
