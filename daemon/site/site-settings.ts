import { AppError } from '../../schemas/errors.ts';
import type { SiteSetting } from '../../schemas/methods/site.ts';
import type { Settings } from '../../schemas/settings/index.ts';
import { type SiteSettingName, siteSettings } from '../../schemas/settings/site.ts';
import { type Origin, SERVER_SUBJECT, type Store, type StoredValue } from '../store/store.ts';

const names = Object.keys(siteSettings) as SiteSettingName[];

/** The settings that administrators edit. They are stored as the text that an ini file would hold. */
export class SiteSettings {
  readonly #store: Store;
  readonly #configured: Settings;
  readonly #stored: StoredValue<Partial<Record<string, string>>>;
  #current: Pick<Settings, SiteSettingName>;

  constructor(store: Store, configured: Settings) {
    this.#store = store;
    this.#configured = configured;
    this.#stored = store.value('siteSettings');
    this.#current = this.#read();
  }

  get current(): Pick<Settings, SiteSettingName> {
    return this.#current;
  }

  list(): SiteSetting[] {
    return names.map((name) => ({ name, value: String(this.#current[name]), fixed: this.#isFixed(name) }));
  }

  async update(origin: Origin, values: Record<string, string | number | boolean>): Promise<void> {
    const changed = Object.entries(values)
      .map(([name, value]): [string, string] => [name, String(value).trim()])
      .filter(([name, text]) => this.#wouldChange(name, text));
    if (changed.length === 0) return;
    await this.#store.commit(origin, (transaction) => {
      this.#stored.set(transaction, { ...this.#stored.get(), ...Object.fromEntries(changed) });
      transaction.record('server.settingsChanged', SERVER_SUBJECT, { fields: changed.map(([name]) => name) });
    });
    this.#current = this.#read();
  }

  #wouldChange(given: string, text: string): boolean {
    const refuse = (problem: string): AppError =>
      new AppError('invalid_input', `${given} ${problem}`, { field: given });
    const name = names.find((known) => known === given);
    if (!name) throw refuse('is not a setting that can be changed while the daemon runs');
    const value = siteSettings[name].parse(text);
    if (value === undefined) throw refuse(`must be ${siteSettings[name].expects}`);
    if (value === this.#current[name]) return false;
    if (this.#isFixed(name)) throw refuse('is fixed by the ini file or a FALIRO_ variable; change it there');
    return true;
  }

  #isFixed(name: SiteSettingName): boolean {
    return this.#configured.fixed.includes(name);
  }

  #read(): Pick<Settings, SiteSettingName> {
    const stored = this.#stored.get() ?? {};
    const valueOf = (name: SiteSettingName): unknown => {
      const text = this.#isFixed(name) ? undefined : stored[name];
      return (text === undefined ? undefined : siteSettings[name].parse(text)) ?? this.#configured[name];
    };
    return Object.fromEntries(names.map((name) => [name, valueOf(name)])) as Pick<Settings, SiteSettingName>;
  }
}
