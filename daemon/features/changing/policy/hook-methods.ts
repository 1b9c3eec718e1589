import { AppError } from '../../../../schemas/errors.ts';
import type { Subject } from '../../../../schemas/events/index.ts';
import {
  createHook,
  deleteHook,
  type Hook,
  listHooks,
  updateHook,
} from '../../../../schemas/methods/hooks.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { changesTo } from '../../../base/store/changes.ts';
import { SERVER_SUBJECT, type Store, type Transaction } from '../../../base/store/store.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { repoSubject } from '../../../model/repos/records.ts';
import { bind, type Binding } from '../../feature.ts';
import { type HookRecord, type Hooks, SITE_WIDE } from './hooks.ts';

/** Those of `hg help config.hooks` that a server runs. */
const HGRC_TYPES = new Set(
  `changegroup incoming listkeys outgoing prechangegroup prelistkeys preoutgoing prepushkey pretxnchangegroup
  pretxnclose pretxnclose-bookmark pretxnclose-phase pretxnopen preupdate pushkey txnabort txnclose
  txnclose-bookmark txnclose-phase update`.split(/\s+/),
);

/** Mercurial wants `<type>.<name>`; Kallithea's manual has it the other way round. */
function hgrcKey(name: string): string {
  const parts = name.split('.');
  if (HGRC_TYPES.has(parts[0]!)) return name;
  if (HGRC_TYPES.has(parts.at(-1)!)) return [parts.at(-1), ...parts.slice(0, -1)].join('.');
  const message = `name: must start with a type of Mercurial hook: ${[...HGRC_TYPES].join(', ')}`;
  throw new AppError('invalid_input', message, { field: 'name' });
}

interface Parts {
  settings: Settings;
  store: Store;
  catalog: Catalog;
}

export function hookMethods({ store, catalog, settings }: Parts, { records }: Hooks): Binding[] {
  const repoOf = ({ repoId }: HookRecord): { id: number; name: string } | undefined =>
    catalog.repos.get(repoId);
  const describe = (hook: HookRecord): Hook => ({ ...hook, repo: repoOf(hook)?.name ?? null });

  function subjectOf(hook: HookRecord): Subject {
    const repo = repoOf(hook);
    return repo ? repoSubject(repo) : SERVER_SUBJECT;
  }

  function edit<Result>(caller: Caller, change: (transaction: Transaction) => Result): Promise<Result> {
    const setting = 'allow_custom_hooks_settings';
    if (settings[setting]) return store.commit(caller, change);
    throw new AppError('forbidden', `custom hooks cannot be changed (server setting ${setting})`, {
      setting,
    });
  }

  function requireHook(id: number): HookRecord {
    const hook = records.get(id);
    if (!hook) throw new AppError('not_found', `hook ${id} does not exist`, { field: 'id' });
    return hook;
  }

  function checked<Fields extends Omit<HookRecord, 'id'>>(hook: Fields, id?: number): Fields {
    const isHgrc = hook.trigger === 'hgrc';
    const name = isHgrc ? hgrcKey(hook.name) : hook.name;
    if (isHgrc && (hook.repoType === 'git' || catalog.repos.get(hook.repoId)?.type === 'git'))
      throw new AppError('invalid_input', 'trigger: only Mercurial runs `hgrc` hooks', { field: 'trigger' });
    if (!isHgrc && hook.command.startsWith('python:'))
      throw new AppError('invalid_input', 'command: `python:` needs the trigger `hgrc`', {
        field: 'command',
      });
    if (records.filter('repo', hook.repoId, name).some((other) => other.id !== id))
      throw new AppError('conflict', `hook \`${name}\` already exists`, { field: 'name' });
    return { ...hook, name };
  }

  return [
    bind(listHooks, ({ repo, ...paging }) => {
      const scope = repo === undefined ? undefined : repo === null ? SITE_WIDE : catalog.requireRepo(repo).id;
      const { items, next } = records.page({
        ...paging,
        ...(scope === undefined ? { index: 'name' } : { index: 'repo', prefixes: [[scope]] }),
        where: ({ repoId }) => repoId === SITE_WIDE || catalog.findRepo(repoId) !== undefined,
      });
      return { items: items.map(describe), next, editable: settings.allow_custom_hooks_settings };
    }),

    bind(createHook, ({ repo, ...fields }, caller) =>
      edit(caller, (transaction) => {
        const repoId = repo === null ? SITE_WIDE : catalog.requireRepo(repo).id;
        const hook = records.insert(
          transaction,
          checked({ ...fields, repoId, setUpById: caller.user?.id, createdAt: Date.now() }),
        );
        transaction.record('hook.created', subjectOf(hook), { name: hook.name });
        return describe(hook);
      }),
    ),

    bind(updateHook, ({ id, ...wanted }, caller) =>
      edit(caller, (transaction) => {
        const before = requireHook(id);
        const after = checked({ ...before, ...changesTo(before, wanted) }, id);
        const fields = Object.keys(changesTo(before, after));
        const hook = records.put(transaction, {
          ...after,
          ...(fields.includes('command') && { setUpById: caller.user?.id }),
        });
        if (fields.length > 0)
          transaction.record('hook.updated', subjectOf(hook), { name: hook.name, fields });
        return describe(hook);
      }),
    ),

    bind(deleteHook, ({ id }, caller) =>
      edit(caller, (transaction) => {
        const hook = requireHook(id);
        records.remove(transaction, id);
        transaction.record('hook.deleted', subjectOf(hook), { name: hook.name });
        return {};
      }),
    ),
  ];
}
