import { getDefaults, updateDefaults } from '../../schemas/methods/grants.ts';
import type { Core } from '../core.ts';
import { type Binding, bind } from '../rpc/method-table.ts';
import { changesTo } from '../store/changes.ts';
import { SERVER_SUBJECT } from '../store/store.ts';
import { signedIn } from './access.ts';
import { normalizeNetworks, refuseLockOut } from './networks.ts';

export function defaultsMethods({ store, defaults, guarded }: Core): Binding[] {
  return [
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
          const { records } = guarded[kind];
          const baseline = defaults.baselineFor(kind);
          for (const object of records.all())
            if (!object.private && object.baseline !== baseline)
              records.update(transaction, object.id, { baseline });
        }
        const fields = [...Object.keys(changes), ...overwrite.map((kind) => `overwrite.${kind}`)];
        if (fields.length > 0) transaction.record('server.defaultsChanged', SERVER_SUBJECT, { fields });
        return defaults.current;
      }),
    ),
  ];
}
