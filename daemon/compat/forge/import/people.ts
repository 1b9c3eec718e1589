import type { ImportedPerson } from '../../../../schemas/methods/forge.ts';
import { Email, foldName, Line, Username } from '../../../../schemas/names.ts';
import type { Transaction } from '../../../base/store/store.ts';
import type { UserRecord } from '../../../model/accounts/users.ts';
import type { Person } from '../sources/forge.ts';
import { type ImportRun, note, type Notes } from './run.ts';

/** In a dry run, an account that would be made. */
const NOT_YET = 0;

function namesOf({ fullName = '' }: Person): Pick<UserRecord, 'firstName' | 'lastName'> {
  const [firstName = '', ...rest] = (Line.safeParse(fullName.trim()).data ?? '').split(' ');
  return { firstName, lastName: rest.join(' ') };
}

/**
 * Maps the forge's people to accounts here. An account of the same name may be a stranger's, and would get that person's
 * private repositories. So its address must be the same too, unless the administrator vouches for it.
 */
export class People {
  readonly members = new Map<string, ImportedPerson & { id: number | undefined }>();
  readonly #run: ImportRun;
  readonly #notes: Notes;
  readonly #chosen: Map<string, string>;

  constructor(run: ImportRun, notes: Notes) {
    this.#run = run;
    this.#notes = notes;
    this.#chosen = new Map(Object.entries(run.choices.users).map(([login, name]) => [foldName(login), name]));
  }

  /** The account that is to get their access, which is made if need be. Undefined if that is unclear. */
  async accountOf(listed: Person): Promise<number | undefined> {
    const known = this.members.get(foldName(listed.login));
    if (known) return known.id;
    const { store, forge, caller, choices } = this.#run;
    const person = this.#linked(listed) ? listed : await forge.complete(listed);
    const found = choices.dryRun
      ? this.#decide(person)
      : await store.commit(caller, (transaction) => this.#decide(person, transaction));
    this.members.set(foldName(person.login), { login: person.login, ...found });
    return found.id;
  }

  /** Of someone who has access, and so has been asked for. */
  idOfLogin(login: string): number | undefined {
    return this.members.get(foldName(login))?.id;
  }

  /** Whoever has only written something gets no account: their name is kept as that of a former one. */
  authorOf(transaction: Transaction, person: Person): number {
    const { records, users, choices } = this.#run;
    const account = this.#match(person);
    const id = account?.id ?? records.people.find('key', choices.url, person.key)?.userId;
    if (id !== undefined) return id;
    const userId = users.addFormer(transaction, { username: person.login.slice(0, 255), ...namesOf(person) });
    return this.#link(transaction, person, userId);
  }

  #linked({ key }: Person): UserRecord | undefined {
    const { records, users, choices } = this.#run;
    return users.find(records.people.find('key', choices.url, key)?.userId ?? 0);
  }

  #match(person: Person): UserRecord | undefined {
    const { users, choices } = this.#run;
    const chosen = this.#chosen.get(foldName(person.login));
    if (chosen !== undefined) return users.requirePerson(chosen, 'users');
    const namesake = Username.safeParse(person.login).success ? users.find(person.login) : undefined;
    const hasAddress = namesake && [namesake.email, ...namesake.extraEmails].includes(person.email ?? '');
    return this.#linked(person) ?? (choices.trustNames || hasAddress ? namesake : undefined);
  }

  /** Without a transaction, it only says what would happen. */
  #decide(
    person: Person,
    transaction?: Transaction,
  ): Omit<ImportedPerson, 'login'> & { id: number | undefined } {
    const { users } = this.#run;
    const { login } = person;
    const match = this.#match(person);
    if (match) {
      if (transaction) this.#link(transaction, person, match.id);
      return { id: match.id, username: match.username, outcome: 'matched' };
    }
    const email = Email.safeParse(person.email).data ?? `${foldName(login)}@imported.invalid`;
    const other = users.find(login) ?? users.records.find('email', email);
    if (other || !Username.safeParse(login).success) {
      const why = other
        ? `the account \`${other.username}\` here may be another person's`
        : 'that is no user name here';
      note(this.#notes.problems, `\`${login}\` gets no access: ${why}; say whose account is theirs`);
      return { id: undefined, username: null, outcome: 'unclear' };
    }
    if (!transaction) return { id: NOT_YET, username: login, outcome: 'created' };
    const account = {
      username: login,
      email,
      ...namesOf(person),
      passwordHash: null,
      active: !person.isBlocked,
    };
    const { id } = users.add(transaction, {
      ...account,
      admin: false,
      externType: 'internal',
      externName: '',
    });
    return { id: this.#link(transaction, person, id), username: login, outcome: 'created' };
  }

  #link(transaction: Transaction, { key }: Person, userId: number): number {
    const { records, choices } = this.#run;
    const link = records.people.find('key', choices.url, key);
    if (!link) records.people.insert(transaction, { site: choices.url, key, userId });
    else if (link.userId !== userId) records.people.put(transaction, { ...link, userId });
    return userId;
  }
}
