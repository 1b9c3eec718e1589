import type { Settings } from '../../schemas/settings/index.ts';
import { type ChainSettingName, chainSecrets, chainSettings } from '../../schemas/settings/sign-in.ts';
import { EditableSettings } from '../site/editable-settings.ts';
import type { InstanceKey } from '../store/instance-key.ts';
import type { Store } from '../store/store.ts';

export type ChainValues = Pick<Settings, ChainSettingName>;

/** The settings of the sign-in methods. Secrets are stored sealed. */
export class ChainSettings extends EditableSettings<ChainSettingName> {
  readonly #instanceKey: InstanceKey;

  constructor(store: Store, configured: Settings, instanceKey: InstanceKey) {
    super(store, 'signInSettings', chainSettings, configured);
    this.#instanceKey = instanceKey;
  }

  protected override encode(name: ChainSettingName, text: string): string {
    return name in chainSecrets ? this.#instanceKey.seal(text) : text;
  }

  protected override decode(name: ChainSettingName, stored: string): string {
    return name in chainSecrets ? this.#instanceKey.unseal(stored) : stored;
  }
}
