import type { Reply } from '../wire.ts';
import type { Person } from './cast.ts';

const LAPSED = ['inactive', 'expiredKey', 'wrongAddress'];
const USERS = ['stranger', 'reader', 'writer', 'repoAdmin'];

const WRITING_KEYS = ['writeKey', 'deployWriter'];
const READING_KEYS = ['readKey', 'statusKey', 'deployReader', ...WRITING_KEYS];
const KEYS = [...READING_KEYS, 'keyElsewhere', 'deployElsewhere'];

/** Who gets through, for each thing that a row can need. The repositories are private. */
export const ADMITTED = {
  nothing: ['anonymous', ...USERS, ...KEYS, ...LAPSED],
  /** What shows only the repositories that the caller can read. */
  listing: ['anonymous', ...USERS, ...KEYS],
  visit: ['anonymous', ...USERS],
  credentials: [...USERS, ...KEYS],
  signIn: USERS,
  read: ['reader', 'writer', 'repoAdmin', ...READING_KEYS],
  write: ['writer', 'repoAdmin', ...WRITING_KEYS],
  'write and an account': ['writer', 'repoAdmin', 'writeKey'],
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
