import { AppError } from '../../../schemas/errors.ts';
import type { SignInSetting } from '../../../schemas/methods/sign-in.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { chainSecrets, type ChainSettingName, chainSettings } from '../../../schemas/settings/sign-in.ts';
import type { InstanceKey } from '../../base/store/instance-key.ts';
import type { Store } from '../../base/store/store.ts';
import { EditableSettings, type GivenValues } from '../site/editable-settings.ts';
import { badTargetIn } from './group-rules.ts';
import { parseFilter } from './ldap-filter.ts';

export type ChainValues = Pick<Settings, ChainSettingName>;

/** The settings of the sign-in methods. Secrets are stored sealed. */
export class ChainSettings extends EditableSettings<ChainSettingName> {
  readonly #instanceKey: InstanceKey;

  constructor(store: Store, configured: Settings, instanceKey: InstanceKey) {
    super(store, 'signInSettings', chainSettings, configured);
    this.#instanceKey = instanceKey;
  }

  list(): SignInSetting[] {
    return this.names.map((name) => {
      const [value, fixed] = [this.current[name], this.isFixed(name)];
      if (name in chainSecrets) return { name, value: '', fixed, isSet: value !== '' };
      // The only numbers are times, which are held in milliseconds.
      return { name, value: typeof value === 'number' ? `${value / 1000}s` : String(value), fixed };
    });
  }

  /** Like `preview`, but a new destination needs its secret given again, or the stored one could be sent anywhere. */
  previewChecked(values: GivenValues): ChainValues {
    const changes = this.changesIn(values);
    for (const name of this.names) {
      const refuse = (why: string): AppError => new AppError('invalid_input', why, { field: name });
      const moved = chainSecrets[name]?.find((other) => other in changes);
      if (moved && this.storedText(name) && !(name in values))
        throw refuse(`give ${name} again, as ${moved} changes`);
      const target = /^auth_(ldap|crowd|pam|oidc)_groups$/.test(name)
        ? badTargetIn(changes[name] ?? '')
        : undefined;
      if (target !== undefined) throw refuse(`\`${target}\` cannot be the name of a user group`);
      try {
        if (/^auth_ldap_(group_)?filter$/.test(name) && changes[name]?.trim()) parseFilter(changes[name]);
      } catch (error) {
        throw error instanceof SyntaxError ? refuse(`${name}: ${error.message}`) : error;
      }
    }
    return this.preview(changes);
  }

  protected override encode(name: ChainSettingName, text: string): string {
    return name in chainSecrets ? this.#instanceKey.seal(text) : text;
  }

  protected override decode(name: ChainSettingName, stored: string): string {
    return name in chainSecrets ? this.#instanceKey.unseal(stored) : stored;
  }
}
