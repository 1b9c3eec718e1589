import type { RepoType } from '../../schemas/history.ts';
import { THE_SERVER } from '../base/store/store.ts';
import { Budget } from '../base/system/budget.ts';
import { localChores } from '../features/operating/chores/local.ts';
import { openChores } from '../features/operating/chores/open.ts';
import { repoSubject } from '../model/repos/records.ts';
import { ChangeLog } from '../vcs/changes/change-log.ts';
import { DiskChanges } from '../vcs/changes/disk-changes.ts';
import { type Intents, openIntents } from '../vcs/changes/intents.ts';
import { Turns } from '../vcs/changes/turns.ts';
import { Backends } from '../vcs/contract/backends.ts';
import type { Chores } from '../vcs/contract/chores.ts';
import type { HistoryReader } from '../vcs/contract/history.ts';
import type { VcsTools } from '../vcs/contract/tools.ts';
import { Downloads } from '../vcs/downloads/downloads.ts';
import { Tips } from '../vcs/repos/tips.ts';
import type { Base, Defer } from './base.ts';
import type { Model } from './model.ts';
import { backendOpeners } from './systems.ts';
import { vcsToolsFor } from './vcs-tools.ts';

/** The back ends, and the record of what has changed in their repositories. */
export interface Vcs extends VcsTools {
  /** `push_memory`. */
  memory: Budget;
  downloads: Downloads;
  chores: Chores;
  backends: Backends;
  readers: Record<RepoType, HistoryReader>;
  tips: Tips;
  changeLog: ChangeLog;
  intents: Intents;
  turns: Turns;
  diskChanges: DiskChanges;
}

export async function openVcs(parts: Base & Model, defer: Defer): Promise<Vcs> {
  const { settings, log, store, jobs, catalog, holds } = parts;
  const { scratchDir } = parts.folder;
  const scarce = {
    memory: new Budget(settings.push_memory),
    downloads: new Downloads(settings, log, scratchDir),
  };
  defer(() => scarce.downloads.clones?.close());
  const tools = vcsToolsFor(settings, scarce.memory);
  const chores = await openChores(settings, log, localChores(tools, scratchDir));
  defer(() => chores.close());
  const backends = await Backends.open(backendOpeners, {
    ...scarce,
    settings,
    log,
    jobs,
    chores,
    scratchDir,
    locateRepo(id) {
      const repo = catalog.findRepo(id);
      return repo && catalog.pathOf(repo);
    },
    raiseAlarm(id, message) {
      const subject = repoSubject(catalog.requireRepo(id));
      log.error({ repo: subject.name, alarm: message }, 'repository alarm');
      return store.commit(THE_SERVER, (transaction) =>
        transaction.record('repo.alarm', subject, { message }),
      );
    },
  });
  defer(() => backends.close());
  const readers = { git: tools.openHistory('git', scratchDir), hg: tools.openHistory('hg', scratchDir) };
  defer(() => Promise.all([readers.git.close(), readers.hg.close()]));
  const intents = openIntents(store);
  const changes = {
    changeLog: new ChangeLog(parts),
    intents,
    turns: new Turns({ store, catalog, holds, intents }),
  };
  const diskChanges = new DiskChanges({ ...parts, ...changes, backends });
  const tips = new Tips({ ...parts, backends, diskChanges });
  return { ...tools, ...scarce, ...changes, chores, backends, readers, diskChanges, tips };
}
