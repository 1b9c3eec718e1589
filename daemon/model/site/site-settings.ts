import type { SiteSetting } from '../../../schemas/methods/site.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { type SiteSettingName, siteSettings } from '../../../schemas/settings/site.ts';
import type { Store } from '../../base/store/store.ts';
import { EditableSettings } from './editable-settings.ts';

export class SiteSettings extends EditableSettings<SiteSettingName> {
  constructor(store: Store, configured: Settings) {
    super(store, 'siteSettings', siteSettings, configured);
  }

  list(): SiteSetting[] {
    return this.names.map((name) => ({ name, value: String(this.current[name]), fixed: this.isFixed(name) }));
  }
}
