import type { Settings } from '../../../../schemas/settings/index.ts';
import type { DocumentKind } from '../../../../workers/search/tasks.ts';
import type { History } from '../../../vcs/contract/history.ts';
import type { Histories } from '../browse/histories.ts';
import type { SearchThreads } from './threads.ts';

/** One reading of a repository into its index. It never touches the store. */
export interface Pass {
  settings: Settings;
  history: History;
  histories: Pick<Histories, 'show' | 'showPath' | 'describePath'>;
  /** Waits while pushes run, and throws if the pass is to end. */
  giveWay(): Promise<void>;
  /** Gives way first. */
  update: SearchThreads['update'];
  report(step: DocumentKind, done: number): void;
}
