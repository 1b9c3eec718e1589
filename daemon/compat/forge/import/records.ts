import type { ForgeImport, ImportedRepo } from '../../../../schemas/methods/forge.ts';
import type { Collection, Indexes } from '../../../base/store/collection.ts';
import type { Store, Transaction } from '../../../base/store/store.ts';
import type { Holder } from '../../../model/permissions/levels.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';

/** The report of one run. Its id is its job's. */
export type ImportRecord = Omit<ForgeImport, 'job'>;

interface RepoReport extends ImportedRepo {
  id: number;
  importId: number;
}

// Links say what here stands for what at a forge, so that a later run finds it again. `key` is the forge's own id.

interface Link {
  id: number;
  site: string;
  key: string;
}

export interface PersonLink extends Link {
  /** An account, or a former one that only carries the name. */
  userId: number;
}

export interface TeamLink extends Link {
  userGroupId: number;
  memberIds: number[];
}

/** Its id is its repository's. It holds what the forge last said, so that changes made here since can stay. */
export interface RepoLink extends Link {
  isPublic: boolean;
  isArchived: boolean;
  description: string;
  holders: Holder[];
  protectionIds: number[];
}

/** Its id is its pull request's. */
export interface PullRequestLink {
  id: number;
  repoId: number;
  number: number;
  /** Null until its comments are stored. */
  version: string | null;
  /** The title, the description and the state that the forge last gave, as a hash. */
  fields: string;
  commentIds: [key: string, id: number][];
}

const MOST_REPORTS = 50;

const linkIndexes = { key: ({ site, key }) => [[site, key]] } satisfies Indexes<Link>;

export class ForgeRecords {
  readonly imports: Collection<ImportRecord>;
  readonly reports: Collection<RepoReport, 'import'>;
  readonly people: Collection<PersonLink, 'key'>;
  readonly teams: Collection<TeamLink, 'key'>;
  readonly repos: Collection<RepoLink, 'key'>;
  readonly pullRequests: Collection<PullRequestLink, 'number'>;

  constructor({ store, catalog }: { store: Store; catalog: Catalog }) {
    this.imports = store.collection('forgeImports', {});
    this.reports = store.collection('forgeReports', { import: ({ importId }: RepoReport) => [[importId]] });
    this.people = store.collection<PersonLink, 'key'>('forgePeople', linkIndexes);
    this.teams = store.collection<TeamLink, 'key'>('forgeTeams', linkIndexes);
    this.repos = store.collection<RepoLink, 'key'>('forgeRepos', linkIndexes);
    this.pullRequests = store.collection('forgePullRequests', {
      number: ({ repoId, number }: PullRequestLink) => [[repoId, number]],
    });
    catalog.onRemoveRepo((transaction, repoId) => {
      this.repos.remove(transaction, repoId);
      for (const { id } of this.pullRequests.filter('number', repoId))
        this.pullRequests.remove(transaction, id);
    });
  }

  addImport(transaction: Transaction, record: ImportRecord): ImportRecord {
    for (const { id, state } of this.imports.all().slice(0, 1 - MOST_REPORTS)) {
      if (state === 'running') continue;
      this.clearReports(transaction, id);
      this.imports.remove(transaction, id);
    }
    return this.imports.put(transaction, record);
  }

  clearReports(transaction: Transaction, importId: number): void {
    for (const { id } of this.reports.filter('import', importId)) this.reports.remove(transaction, id);
  }
}
