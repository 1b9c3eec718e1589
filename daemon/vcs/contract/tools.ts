import type { RepoType } from '../../../schemas/history.ts';
import type { Editor } from './editor.ts';
import type { HistoryReader } from './history.ts';
import type { MaintenanceByType } from './maintenance.ts';
import type { ReviewStorage } from './review-storage.ts';
import type { Transfers } from './transfer.ts';

/** What each system can do with a repository's folder alone, so also in a command or a worker. */
export interface VcsTools {
  transfers: Transfers;
  maintenance: MaintenanceByType;
  editors: Record<RepoType, Editor>;
  reviewStorage: Record<RepoType, ReviewStorage>;
  /** `scratchDir` is a private folder. The caller closes the reader. */
  openHistory(type: RepoType, scratchDir: string): HistoryReader;
}
