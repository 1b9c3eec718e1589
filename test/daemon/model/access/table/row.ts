import type { Reply } from '../wire.ts';
import type { Person } from './cast.ts';

const LAPSED = ['inactive', 'expiredKey', 'wrongAddress'];
const USERS = ['stranger', 'reader', 'writer', 'repoAdmin'];

/** Who gets through, for each thing that a row can need. The repositories are private. */
export const ADMITTED = {
  nothing: ['anonymous', ...USERS, ...LAPSED],
  visit: ['anonymous', ...USERS],
  signIn: USERS,
  read: ['reader', 'writer', 'repoAdmin'],
  write: ['writer', 'repoAdmin'],
  admin: ['repoAdmin'],
  /** Something that none of the cast has: a token of its own, or an administrator's account. */
  more: [],
};

export interface Row {
  name: string;
  needs: keyof typeof ADMITTED;
  /** Of the repository that `ask` is given. */
  type?: 'git' | 'hg';
  ask(who: Person, repo: string): Promise<Reply>;
  /** What the status and the text of a served request match, with a space between them. */
  served: RegExp;
  /** The same for a refusal, if that is more than one of the statuses 401, 403 and 404. */
  refused?: RegExp;
  /** For a row that needs `more`: asks with that. */
  askWithMore?(): Promise<Reply>;
}
