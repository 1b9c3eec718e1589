import { AppError } from '../../../../schemas/errors.ts';
import type { RepoType } from '../../../../schemas/history.ts';
import { type RescanReport, rescanRepos } from '../../../../schemas/methods/rescan.ts';
import { pathProblem } from '../../../../schemas/names.ts';
import { parentOf } from '../../../../schemas/paths.ts';
import { NO_LANDING_REV } from '../../../../schemas/revisions.ts';
import type { Store, Transaction } from '../../../base/store/store.ts';
import { exists } from '../../../base/system/files.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import type { Log } from '../../../base/system/log.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoCreator } from '../../../model/repos/creator.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import { renewInherited } from '../../../model/repos/inheritance.ts';
import type { Layout } from '../../../model/repos/layout.ts';
import { isLive, type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { DiskChanges } from '../../../vcs/changes/disk-changes.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import type { Transfers } from '../../../vcs/contract/transfer.ts';
import type { Tips } from '../../../vcs/repos/tips.ts';
import { bind, type Binding } from '../../feature.ts';
import { refreshMethods } from './refresh.ts';
import { scan } from './scan.ts';

const LONGEST_DESCRIPTION = 10_000;

interface Parts {
  log: Log;
  store: Store;
  users: Users;
  access: Access;
  catalog: Catalog;
  layout: Layout;
  creator: RepoCreator;
  holds: Holds;
  turns: Turns;
  maintenance: MaintenanceByType;
  tips: Tips;
  diskChanges: DiskChanges;
  backends: Backends;
}

export function rescanMethods(parts: Parts, transfers: Transfers): Binding[] {
  const { store, catalog, layout, creator, backends, log } = parts;
  const oneAtATime = new Limiter(1);
  const skip = (reason: string): AppError => new AppError('conflict', reason);

  /** Bare Git folders usually end in `.git`. Such a name is let in unless it would hide another's URL. */
  function checkName(name: string): void {
    const stem = name.replace(/\.git$/, '');
    const problem = pathProblem(stem);
    if (problem) throw skip(`its name ${problem}`);
    if (name !== name.normalize('NFC')) throw skip('its name is not in Unicode normal form C');
    if (stem !== name && catalog.findRepo(stem)) throw skip(`its URL already leads to \`${stem}\``);
    const spelled = catalog.spell(name);
    if (spelled !== name) throw skip(`its group is spelled differently; move it to \`${spelled}\``);
  }

  /** Renaming an `rm__` folder back undoes a deletion. As a new repository, a private one would become public. */
  async function deletedAs(name: string, type: RepoType): Promise<RepoRecord | undefined> {
    const namesakes = catalog.repos
      .filter('deleted')
      .filter((repo) => repo.name === name && repo.type === type);
    for (const repo of namesakes.sort((a, b) => b.deleted!.at - a.deleted!.at))
      if (await isGone({ name: repo.deleted!.folder })) return repo;
    return undefined;
  }

  function revive(transaction: Transaction, repo: RepoRecord): void {
    catalog.checkNameIsFree(repo.name);
    const revived = catalog.repos.update(transaction, repo.id, {
      groupId: catalog.ensureGroup(transaction, parentOf(repo.name), repo.ownerId)?.id ?? null,
      forkOfId: repo.forkOfId === null ? null : (catalog.findRepo(repo.forkOfId)?.id ?? null),
      deleted: null,
      generation: repo.generation + 1,
    })!;
    renewInherited(transaction, catalog, { repos: [revived], groups: [] }, { staysClosed: true });
    transaction.record('repo.restored', repoSubject(repo), {});
  }

  async function add(caller: Caller, name: string, type: RepoType, description: string): Promise<void> {
    const path = catalog.pathOf({ name });
    checkName(name);
    await backends
      .require(type)
      .refs(path)
      .catch((error: unknown) => {
        log.warn({ error, folder: name }, 'cannot read a repository found on disk');
        throw skip("it is damaged or unreadable; the server's log has the details");
      });
    const gap = catalog.replication && (await parts.maintenance[type].fileLayout.gapIn(path));
    if (gap) throw skip(`${gap}, which other nodes lack`);
    await layout.exclusively(async () => {
      if (!(await exists(path))) throw skip('it was moved during the scan');
      const former = await deletedAs(name, type);
      const unlogged = await store.commit(caller, (transaction) => {
        checkName(name);
        if (former) return revive(transaction, former);
        const repo = creator.insert(transaction, {
          name,
          type,
          description: description.slice(0, LONGEST_DESCRIPTION),
          ownerId: signedIn(caller).id,
          landingRev: NO_LANDING_REV,
          copyPermissions: false,
          hasHistory: true,
        });
        return catalog.replication ? repo : void creator.publish(transaction, repo.id);
      });
      if (unlogged) await creator.adopt(caller, unlogged);
    });
  }

  /** A folder that we may not look at is not gone. */
  const isGone = async (repo: { name: string }): Promise<boolean> =>
    !(await exists(catalog.pathOf(repo)).catch(() => true));

  async function findMissing(caller: Caller, forget: boolean): Promise<string[]> {
    const missing: string[] = [];
    for (const seen of catalog.repos.all()) {
      if (!isLive(seen) || !(await isGone(seen))) continue;
      // It may only have been on its way to another name.
      await layout.exclusively(async () => {
        const repo = catalog.findRepo(seen.id);
        if (!repo || !(await isGone(repo))) return;
        // In a cluster that folder is only this node's copy. This has it fetched again, and throws.
        await catalog.replication?.logStrayChanges(repo.id);
        missing.push(repo.name);
        if (!forget) return;
        await store.commit(caller, (transaction) => {
          for (const { id } of catalog.repos.filter('forkOf', repo.id))
            catalog.repos.update(transaction, id, { forkOfId: null });
          transaction.record('repo.forgotten', repoSubject(repo), {});
          catalog.removeRepo(transaction, repo.id);
        });
      });
    }
    return missing.sort();
  }

  return [
    ...refreshMethods(parts),
    bind(rescanRepos, ({ forgetMissing }, caller) =>
      oneAtATime.run(async () => {
        const report: RescanReport = {
          added: [],
          missing: await findMissing(caller, forgetMissing),
          skipped: [],
        };
        for await (const found of scan(catalog, transfers)) {
          try {
            if ('reason' in found) throw skip(found.reason);
            await add(caller, found.folder, found.type, found.description);
            report.added.push(found.folder);
          } catch (error) {
            if (!(error instanceof AppError)) throw error;
            report.skipped.push({ folder: found.folder, reason: error.message });
          }
        }
        return report;
      }),
    ),
  ];
}
