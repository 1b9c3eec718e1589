import { listLocks, lockRepo, unlockRepo } from '../../../../schemas/methods/locks.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import { apiMethod, repoWrite, selfOnly } from '../api/api-method.ts';
import { flag, type Reader, ref } from '../api/arguments.ts';
import type { Call } from '../api/call.ts';
import { failingAs } from '../api/errors.ts';
import { everyPage } from '../api/long-lists.ts';
import { type ApiObject, localTime, repoObject } from '../api/objects.ts';

/** Unlike other flags, this one is on only for words that mean "yes". */
const lockState: Reader<boolean> = (value, name) =>
  typeof value === 'string' ? /^(t|true|y|yes|on|1)$/i.test(value.trim()) : flag(value, name);

function report(call: Call, { name, lock }: RepoRecord): ApiObject {
  const state = { repo: name, locked: lock !== null, lock_state_changed: false };
  if (!lock) return { ...state, locked_since: null, locked_by: null, msg: `Repo \`${name}\` not locked.` };
  const { username } = call.user(lock.userId);
  return {
    ...state,
    // A string here and a number after locking, as in Kallithea.
    locked_since: String(lock.since / 1000),
    locked_by: username,
    msg: `Repo \`${name}\` locked by \`${username}\` on \`"${localTime(lock.since, 'milliseconds')}"\`.`,
  };
}

export const lockMethods = [
  apiMethod('lock', {
    required: { repoid: ref },
    optional: { locked: lockState, userid: ref },
    nullMeans: { locked: false },
    permission: [repoWrite, selfOnly],
    async run({ repoid, locked, userid }, call) {
      const [repo, user] = [call.repo(repoid), call.user(userid)];
      if (locked === undefined) return report(call, repo);
      const { lock } = await failingAs(`Error occurred locking repository \`${repo.name}\``, () =>
        locked
          ? call.rpc(lockRepo, { repo: repo.id, user: user.id, force: true })
          : call.rpc(unlockRepo, { repo: repo.id, force: true }),
      );
      return {
        repo: repo.name,
        locked,
        locked_since: lock && lock.since / 1000,
        locked_by: user.username,
        lock_state_changed: true,
        msg: `User \`${user.username}\` set lock state for repo \`${repo.name}\` to \`${locked ? 'True' : 'False'}\``,
      };
    },
  }),

  apiMethod('get_locks', {
    optional: { userid: ref },
    permission: [selfOnly],
    run({ userid }, call) {
      const user = call.userIdIfGiven(userid);
      return everyPage(
        (paging) => call.rpc(listLocks, { ...paging, user }),
        ({ id }) => repoObject(call, call.repo(id)),
      );
    },
  }),
];
