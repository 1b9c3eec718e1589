import { AppError } from '../../../schemas/errors.ts';
import type { Subject } from '../../../schemas/events/index.ts';
import type { UserGroup } from '../../../schemas/methods/user-groups.ts';
import type { Ref } from '../../../schemas/names.ts';
import { foldName } from '../../../schemas/paths.ts';
import type { Collection, Indexes } from '../../base/store/collection.ts';
import type { Store } from '../../base/store/store.ts';
import { ANYWHERE, audienceKeys, holderIndexes } from '../permissions/audience.ts';
import type { Guarded } from '../permissions/levels.ts';
import { outsideKey } from './outside-key.ts';
import type { UserRecord } from './users.ts';

/** Who is in a group is stored with each user. */
export interface UserGroupRecord extends Omit<UserGroup, 'owner' | 'level'>, Guarded {
  /** Of the outside group that it follows, if its own name could not be that. */
  externName?: string | undefined;
}

const indexes = {
  ...holderIndexes,
  name: (group) => [[foldName(group.name)]],
  outside: ({ externType, externName }) => (externName ? [[externType!, outsideKey(externName)]] : []),
  audience: (group) => audienceKeys(group, [ANYWHERE], [['name', foldName(group.name)]]),
} satisfies Indexes<UserGroupRecord>;

export const userGroupSubject = ({ id, name }: UserGroupRecord): Subject => ({ kind: 'userGroup', id, name });

export class UserGroups {
  readonly records: Collection<UserGroupRecord, keyof typeof indexes>;

  constructor(store: Store) {
    this.records = store.collection<UserGroupRecord, keyof typeof indexes>('userGroups', indexes, {
      isCached: true,
    });
  }

  find(ref: Ref): UserGroupRecord | undefined {
    return typeof ref === 'number' ? this.records.get(ref) : this.records.find('name', foldName(ref));
  }

  require(ref: Ref): UserGroupRecord {
    const group = this.find(ref);
    if (!group) throw new AppError('not_found', `user group \`${ref}\` does not exist`);
    return group;
  }

  of(user: UserRecord): UserGroupRecord[] {
    return user.groupIds.flatMap((id) => this.records.get(id) ?? []);
  }

  checkNameIsFree(name: string, exceptId?: number): void {
    const holder = this.find(name);
    if (holder && holder.id !== exceptId)
      throw new AppError('conflict', `user group \`${holder.name}\` already exists`, { field: 'name' });
  }
}
