import { isDeepStrictEqual } from 'node:util';
import { AppError } from '../../../schemas/errors.ts';
import { type SettingName, type Settings, settingTable } from '../../../schemas/settings/index.ts';
import {
  type Origin,
  SERVER_SUBJECT,
  type Store,
  type StoredValue,
  type Transaction,
} from '../../base/store/store.ts';

export type GivenValues = Record<string, string | number | boolean>;
export type Texts<Name extends string> = Partial<Record<Name, string>>;

/** Settings that administrators edit. They are stored as the text that an ini file would hold. */
export class EditableSettings<Name extends SettingName> {
  readonly #store: Store;
  readonly #configured: Settings;
  readonly #stored: StoredValue<Texts<Name>>;
  readonly names: Name[];
  #current: Pick<Settings, Name> | undefined;

  constructor(store: Store, key: string, table: Record<Name, unknown>, configured: Settings) {
    this.#store = store;
    this.#configured = configured;
    this.#stored = store.value(key);
    this.#stored.onReplayed(() => (this.#current = undefined));
    this.names = Object.keys(table) as Name[];
  }

  /** The same object until something changes. */
  get current(): Pick<Settings, Name> {
    return (this.#current ??= this.preview({}));
  }

  isFixed(name: Name): boolean {
    return this.#configured.fixed.includes(name);
  }

  async update(origin: Origin, values: GivenValues): Promise<void> {
    const changes = this.changesIn(values);
    if (Object.keys(changes).length > 0)
      await this.#store.commit(origin, (transaction) => this.write(transaction, changes));
  }

  /** Those of the values that differ from the present ones. Refuses bad values and fixed settings. */
  changesIn(values: GivenValues): Texts<Name> {
    const changed = Object.entries(values)
      .map(([name, value]): [string, string] => [name, String(value).trim()])
      .filter(([name, text]) => this.#wouldChange(name, text));
    return Object.fromEntries(changed) as Texts<Name>;
  }

  write(transaction: Transaction, changes: Texts<Name>): void {
    const entries = Object.entries(changes) as [Name, string][];
    const encoded = Object.fromEntries(entries.map(([name, text]) => [name, this.encode(name, text)]));
    this.#stored.set(transaction, { ...this.#stored.get(), ...encoded } as Texts<Name>);
    transaction.record('server.settingsChanged', SERVER_SUBJECT, { fields: Object.keys(changes) });
    transaction.afterwards(() => (this.#current = undefined));
  }

  /** The settings as they would be after these changes. */
  preview(changes: Texts<Name>): Pick<Settings, Name> {
    const valueOf = (name: Name): unknown => {
      const text = changes[name] ?? this.storedText(name);
      return (text === undefined ? undefined : settingTable[name].parse(text)) ?? this.#configured[name];
    };
    return Object.fromEntries(this.names.map((name) => [name, valueOf(name)])) as Pick<Settings, Name>;
  }

  protected storedText(name: Name): string | undefined {
    const stored = this.isFixed(name) ? undefined : this.#stored.get()?.[name];
    return stored === undefined ? undefined : this.decode(name, stored);
  }

  protected encode(_name: Name, text: string): string {
    return text;
  }

  protected decode(_name: Name, stored: string): string {
    return stored;
  }

  #wouldChange(given: string, text: string): boolean {
    const refuse = (problem: string): AppError =>
      new AppError('invalid_input', `${given} ${problem}`, { field: given });
    const name = this.names.find((known) => known === given);
    if (!name) throw refuse('is not a setting that can be changed while the daemon runs');
    const value = settingTable[name].parse(text);
    if (value === undefined) throw refuse(`must be ${settingTable[name].expects}`);
    if (isDeepStrictEqual(value, this.current[name])) return false;
    if (this.isFixed(name)) throw refuse('is fixed by the ini file or a FALIRO_ variable; change it there');
    return true;
  }
}
