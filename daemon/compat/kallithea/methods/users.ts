import type { ParamsOf } from '../../../../schemas/method.ts';
import { createUser, deleteUser, updateUser } from '../../../../schemas/methods/users.ts';
import type { GuardedKind } from '../../../../schemas/permissions.ts';
import { expiryFor } from '../../../model/accounts/caller.ts';
import { DEFAULT_USER_ID, type UserRecord } from '../../../model/accounts/users.ts';
import { LOCAL } from '../../../model/permissions/networks.ts';
import { adminOnly, apiMethod, type Read, selfOnly } from '../api/api-method.ts';
import { flag, ref, text, textIfAny } from '../api/arguments.ts';
import type { Call } from '../api/call.ts';
import { ApiError, failingAs } from '../api/errors.ts';
import { everyPage } from '../api/long-lists.ts';
import { type ApiObject, permissionName, userObject } from '../api/objects.ts';

/** Kallithea's defaults for two rights that have no counterpart here. Every account lists them. */
const SIGN_UP_RIGHTS = ['hg.register.manual_activate', 'hg.extern_activate.auto'];

const accountArgs = {
  password: textIfAny,
  firstname: text,
  lastname: text,
  active: flag,
  admin: flag,
  extern_type: text,
  extern_name: text,
  ldap_dn: textIfAny,
};

function accountFields(
  args: Partial<Read<typeof accountArgs>>,
): Omit<ParamsOf<typeof createUser>, 'username' | 'email'> {
  return {
    password: args.password,
    firstName: args.firstname,
    lastName: args.lastname,
    active: args.active,
    admin: args.admin,
    externType: args.extern_type ?? (args.ldap_dn && 'ldap'),
    externName: args.extern_name ?? args.ldap_dn,
  };
}

/** The only secret that any method returns. The callers' rules keep it to its owner and administrators, and a key that expires gets none that outlives it. */
const withKey = (call: Call, user: UserRecord): ApiObject => ({
  ...userObject(call, user),
  api_key: call.services.apiKeys.mainKeyOf(user.id, expiryFor(call.caller)) ?? null,
});

function globalPermissions({ services: { access, defaults, guarded } }: Call, user: UserRecord): string[] {
  const asUser = { user, address: LOCAL };
  if (access.isAdmin(asUser)) return ['hg.admin'];
  const { createRepo, fork, createUserGroup } = access.rightsOf(asUser);
  return [
    ...(Object.keys(guarded) as GuardedKind[]).map((kind) =>
      permissionName(kind, defaults.baselineFor(kind)),
    ),
    createRepo ? 'hg.create.repository' : 'hg.create.none',
    fork ? 'hg.fork.repository' : 'hg.fork.none',
    ...(createUserGroup ? ['hg.usergroup.create.true'] : []),
    ...SIGN_UP_RIGHTS,
  ];
}

/** The level on every object of a kind. An inactive user's are those that they would have. */
async function levelsOf({ services, caller }: Call, user: UserRecord, kind: GuardedKind): Promise<ApiObject> {
  const asUser = { user: { ...user, active: true }, address: caller.address };
  const asAdmin = { ...asUser, user: { ...asUser.user, admin: true } };
  const levels = await everyPage(
    (paging) => services.access.page(services.guarded[kind].records, asAdmin, paging),
    (object) => [object.name, permissionName(kind, services.access.levelOn(object, asUser))] as const,
  );
  return Object.fromEntries(levels);
}

export const userMethods = [
  apiMethod('get_user', {
    optional: { userid: ref },
    permission: [selfOnly],
    async run({ userid }, call) {
      const user = call.user(userid);
      return {
        ...withKey(call, user),
        permissions: {
          global: globalPermissions(call, user),
          repositories: await levelsOf(call, user, 'repo'),
          repositories_groups: await levelsOf(call, user, 'repoGroup'),
          user_groups: await levelsOf(call, user, 'userGroup'),
        },
      };
    },
  }),

  apiMethod('get_users', {
    permission: adminOnly,
    run: (_args, call) =>
      everyPage(
        (paging) => call.services.users.records.page({ ...paging, index: 'listed', prefixes: [['all']] }),
        (user) => withKey(call, user),
      ),
  }),

  apiMethod('create_user', {
    required: { username: text, email: text },
    optional: accountArgs,
    permission: adminOnly,
    async run({ username, email, ...args }, call) {
      const { users } = call.services;
      if (users.find(username)) throw new ApiError(`user \`${username}\` already exist`);
      if (users.records.find('email', email.toLowerCase()))
        throw new ApiError(`email \`${email}\` already exist`);
      const { id } = await failingAs(`failed to create user \`${username}\``, () =>
        call.rpc(createUser, { username, email, ...accountFields(args) }),
      );
      return { msg: `created new user \`${username}\``, user: userObject(call, call.user(id)) };
    },
  }),

  apiMethod('update_user', {
    required: { userid: ref },
    optional: { username: text, email: text, ...accountArgs },
    permission: adminOnly,
    async run({ userid, username, email, ...args }, call) {
      const { id } = call.user(userid);
      if (id === DEFAULT_USER_ID) throw new ApiError('editing default user is forbidden');
      const user = await failingAs(`failed to update user \`${userid}\``, () =>
        call.rpc(updateUser, { user: id, username, email, ...accountFields(args) }),
      );
      return { msg: `updated user ID:${id} ${user.username}`, user: userObject(call, call.user(id)) };
    },
  }),

  apiMethod('delete_user', {
    required: { userid: ref },
    permission: adminOnly,
    async run({ userid }, call) {
      const { id, username } = call.user(userid);
      await failingAs(`failed to delete user ID:${id} ${username}`, () => call.rpc(deleteUser, { user: id }));
      return { msg: `deleted user ID:${id} ${username}`, user: null };
    },
  }),
];
