import type { RepoType } from '../../schemas/history.ts';
import type { Settings } from '../../schemas/settings/index.ts';
import { gitTransfer } from '../git/transfer/transfer.ts';
import { hgTransfer } from '../hg/transfer/transfer.ts';
import type { Transfer } from './transfer.ts';

export type Transfers = Record<RepoType, Transfer>;

export const transfersFor = (settings: Settings): Transfers => ({
  git: gitTransfer(settings),
  hg: hgTransfer(settings),
});
