import { AppError } from '../../../../schemas/errors.ts';
import type { ExtraField, Repo } from '../../../../schemas/methods/repos.ts';
import * as methods from '../../../../schemas/methods/repos.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { foldName, parentOf } from '../../../../schemas/paths.ts';
import { changesTo } from '../../../base/store/changes.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Caller, personOrCaller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoCreator } from '../../../model/repos/creator.ts';
import { type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { Renamer } from '../../../model/repos/renamer.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { describeRepo, describeRepos } from '../../../vcs/repos/describe.ts';
import type { Tips } from '../../../vcs/repos/tips.ts';
import { bind, type Binding } from '../../feature.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import { changeDefaultBranch, checkLandingRev, findBranch } from './default-branch.ts';
import { changeTraits } from './traits.ts';

const MOST_FIELDS = 100;

const ifChanged = <Value>(present: Value, wanted: Value | undefined): Value | undefined =>
  wanted === present ? undefined : wanted;

interface Parts {
  store: Store;
  site: SiteSettings;
  users: Users;
  access: Access;
  catalog: Catalog;
  creator: RepoCreator;
  renamer: Renamer;
  tips: Tips;
  backends: Backends;
  turns: Turns;
  histories: Histories;
}

export function repoMethods(parts: Parts): Binding[] {
  const { store, catalog, creator, renamer, users, access, backends, site } = parts;
  const describe = (repo: RepoRecord, caller: Caller): Promise<Repo> => describeRepo(parts, repo, caller);

  async function edit(
    ref: Ref,
    caller: Caller,
    wanted: (repo: RepoRecord) => Partial<RepoRecord>,
    /** What was changed in the repository's folder, and what the record must store for that. */
    onDisk: { fields: string[]; record?: Pick<RepoRecord, 'chosenBranch'> } = { fields: [] },
  ): Promise<Repo> {
    const after = await store.commit(caller, (transaction) => {
      const repo = catalog.requireRepo(ref);
      const changes = changesTo(repo, wanted(repo));
      const fields = [...Object.keys(changes), ...onDisk.fields];
      if (fields.length > 0) transaction.record('repo.updated', repoSubject(repo), { fields });
      // Clones and the search index go by the generation.
      const moved = onDisk.fields.length > 0 && { ...onDisk.record, generation: repo.generation + 1 };
      return catalog.repos.put(transaction, { ...repo, ...changes, ...moved });
    });
    return describe(after, caller);
  }

  function originIdFor(fork: RepoRecord, ref: Ref): number {
    const refuse = (why: string): AppError => new AppError('invalid_input', why, { field: 'forkOf' });
    const origin = catalog.requireRepo(ref);
    if (origin.type !== fork.type) throw refuse('a fork and its origin must be of the same type');
    for (let id: number | null = origin.id; id !== null; id = catalog.findRepo(id)?.forkOfId ?? null)
      if (id === fork.id) throw refuse('a repository cannot be a fork of itself, nor of its own forks');
    return origin.id;
  }

  return [
    bind(methods.createRepo, async (params, caller) => {
      const { owner, objectFormat, refFormat, publishing, type: chosen, ...fields } = params;
      const ownerId = personOrCaller(users, owner, caller, 'owner').id;
      const type = chosen ?? backends.prefer(site.current.default_repo_type);
      const backend = backends.require(type);
      const fill = (path: string): Promise<void> =>
        backend.create(path, { objectFormat, refFormat, publishing });
      return describe(await creator.create(caller, { ...fields, type, ownerId }, fill), caller);
    }),

    bind(methods.getRepo, ({ repo }, caller) => describe(catalog.requireRepo(repo), caller)),

    bind(methods.listRepos, async ({ within, archived, ...listing }, caller) => {
      const { items, next } = access.page(catalog.repos, caller, {
        ...listing,
        scope: catalog.scopeOf(within),
        where: (repo) => archived === undefined || archived === Boolean(repo.archived),
      });
      return { items: await describeRepos(parts, items, caller), next };
    }),

    bind(methods.listRefs, (params) => {
      const repo = catalog.requireRepo(params.repo);
      return backends.require(repo.type).refs(catalog.pathOf(repo));
    }),

    bind(
      methods.updateRepo,
      async (
        { repo: ref, owner, forkOf, defaultBranch, checkLanding, objectFormat, publishing, ...fields },
        caller,
      ) => {
        const wanted = (repo: RepoRecord): Partial<RepoRecord> => ({
          ...fields,
          // An older record lacks these, which is no change.
          archived: ifChanged(repo.archived ?? false, fields.archived),
          enforceFileLocks: ifChanged(repo.enforceFileLocks ?? false, fields.enforceFileLocks),
          missingLargeFiles: ifChanged(repo.missingLargeFiles ?? 'warn', fields.missingLargeFiles),
          ownerId: owner === undefined ? undefined : users.requirePerson(owner, 'owner').id,
          forkOfId: forkOf === undefined || forkOf === null ? forkOf : originIdFor(repo, forkOf),
          baseline: fields.private ? 'none' : undefined,
        });
        const repo = catalog.requireRepo(ref);
        // All is checked ahead, so that the folder does not change in a call that fails.
        wanted(repo);
        if (fields.landingRev && checkLanding) await checkLandingRev(parts, repo, fields.landingRev);
        if (defaultBranch) await findBranch(parts, repo, defaultBranch);
        const traits = await changeTraits(parts, repo, { objectFormat, publishing });
        const record = defaultBranch ? await changeDefaultBranch(parts, repo, defaultBranch) : undefined;
        return edit(repo.id, caller, wanted, {
          fields: record ? [...traits, 'defaultBranch'] : traits,
          record,
        });
      },
    ),

    bind(methods.renameRepo, async ({ repo: ref, name }, caller) => {
      const repo = catalog.requireRepo(ref);
      if (foldName(parentOf(name)) !== foldName(parentOf(repo.name))) access.checkPlace(caller, 'repo', name);
      await renamer.renameRepo(caller, repo.id, name);
      return describe(catalog.requireRepo(repo.id), caller);
    }),

    bind(methods.setField, ({ repo, key, ...wanted }, caller) =>
      edit(repo, caller, ({ fields }) => {
        const old = fields.find((field) => field.key === key);
        if (!old && fields.length >= MOST_FIELDS)
          throw new AppError('conflict', `a repository has at most ${MOST_FIELDS} extra fields`, {
            field: 'key',
          });
        const base: ExtraField = old ?? { key, label: key, description: '', value: '' };
        const field = { ...base, ...changesTo(base, wanted) };
        return { fields: old ? fields.map((other) => (other === old ? field : other)) : [...fields, field] };
      }),
    ),

    bind(methods.removeField, ({ repo, key }, caller) =>
      edit(repo, caller, ({ fields }) => {
        if (!fields.some((field) => field.key === key))
          throw new AppError('not_found', `there is no field \`${key}\``, { field: 'key' });
        return { fields: fields.filter((field) => field.key !== key) };
      }),
    ),
  ];
}
