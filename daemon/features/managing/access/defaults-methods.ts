import { countOverwritten, getDefaults, updateDefaults } from '../../../../schemas/methods/grants.ts';
import type { GuardedKind, Level } from '../../../../schemas/permissions.ts';
import { changesTo } from '../../../base/store/changes.ts';
import { SERVER_SUBJECT, type Store } from '../../../base/store/store.ts';
import type { GuardedObjects, GuardedRecord } from '../../../model/access/guarded-objects.ts';
import { signedIn } from '../../../model/accounts/caller.ts';
import type { AccessDefaults } from '../../../model/permissions/defaults.ts';
import { normalizeNetworks, refuseLockOut } from '../../../model/permissions/networks.ts';
import { bind, type Binding } from '../../feature.ts';

interface Parts {
  store: Store;
  defaults: AccessDefaults;
  guarded: GuardedObjects;
}

export function defaultsMethods({ store, defaults, guarded }: Parts): Binding[] {
  const overwritten = (kind: GuardedKind, level: Level): GuardedRecord[] =>
    [...guarded[kind].records.all()].filter((object) => !object.private && object.baseline !== level);

  return [
    bind(countOverwritten, ({ kind, level }) => ({ count: overwritten(kind, level).length })),

    bind(getDefaults, () => defaults.current),

    bind(updateDefaults, ({ overwrite, rights, networks, ...others }, caller) =>
      store.commit(caller, (transaction) => {
        const changes = changesTo(defaults.current, {
          ...others,
          rights: { ...defaults.current.rights, ...rights },
          networks: networks && normalizeNetworks(networks),
        });
        if (changes.networks)
          refuseLockOut([...changes.networks, ...signedIn(caller).networks], caller.address);
        defaults.update(transaction, changes);
        for (const kind of overwrite) {
          const baseline = defaults.baselineFor(kind);
          for (const { id } of overwritten(kind, baseline))
            guarded[kind].update(transaction, id, { baseline });
        }
        const fields = [...Object.keys(changes), ...overwrite.map((kind) => `overwrite.${kind}`)];
        if (fields.length > 0) transaction.record('server.defaultsChanged', SERVER_SUBJECT, { fields });
        return defaults.current;
      }),
    ),
  ];
}
