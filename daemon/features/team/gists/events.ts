import type { EventData, Subject } from '../../../../schemas/events/index.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { GistRecord } from './records.ts';

export const ownerOf = (users: Users, { ownerId }: GistRecord): Subject => ({
  kind: 'user',
  id: ownerId,
  name: users.nameOf(ownerId),
});

export const aboutGist = ({ id, type }: GistRecord): EventData<'gist.created'> => ({ gistId: id, type });
