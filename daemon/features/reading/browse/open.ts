import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Policy } from '../../../vcs/contract/rules.ts';
import type { Feature } from '../../feature.ts';
import type { TextService } from '../text/text-service.ts';
import { changesetMethods } from './changeset-methods.ts';
import { fileMethods } from './file-methods.ts';
import type { Histories } from './histories.ts';
import { refMethods } from './ref-methods.ts';

interface Parts {
  settings: Settings;
  users: Users;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  histories: Histories;
  text: TextService;
  policy: Policy;
}

export const openBrowse = (parts: Parts): Feature => ({
  methods: [...changesetMethods(parts), ...refMethods(parts), ...fileMethods(parts)],
});
