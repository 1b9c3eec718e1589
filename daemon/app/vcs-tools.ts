import type { Settings } from '../../schemas/settings/index.ts';
import { openGitHistory } from '../backends/git/browse/reader.ts';
import { gitEditor } from '../backends/git/edit/editor.ts';
import { gitReviewStorage } from '../backends/git/review/storage.ts';
import { gitTransfer } from '../backends/git/transfer/transfer.ts';
import { gitMaintenance } from '../backends/git/upkeep/maintenance.ts';
import { openMercurialHistory } from '../backends/hg/browse/reader.ts';
import { hgEditor } from '../backends/hg/edit/editor.ts';
import { hgReviewStorage } from '../backends/hg/review/storage.ts';
import { hgTransfer } from '../backends/hg/transfer/transfer.ts';
import { hgMaintenance } from '../backends/hg/upkeep/maintenance.ts';
import { Budget } from '../base/system/budget.ts';
import type { VcsTools } from '../vcs/contract/tools.ts';

export const vcsToolsFor = (settings: Settings, memory = new Budget(settings.push_memory)): VcsTools => ({
  transfers: { git: gitTransfer(settings), hg: hgTransfer(settings) },
  maintenance: { git: gitMaintenance(settings), hg: hgMaintenance(settings) },
  editors: { git: gitEditor(settings), hg: hgEditor(settings) },
  reviewStorage: { git: gitReviewStorage(settings), hg: hgReviewStorage(settings) },
  openHistory: (type, scratchDir) =>
    ({ git: openGitHistory, hg: openMercurialHistory })[type]({ settings, scratchDir, memory }),
});
