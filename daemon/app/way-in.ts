import { inBackground } from '../base/background/scheduler.ts';
import type { Feature } from '../features/feature.ts';
import { watchRepoFolders } from '../vcs/changes/disk-watcher.ts';
import type { Policy } from '../vcs/contract/rules.ts';
import { Pushes } from '../vcs/pushes/pushes.ts';
import { Receipts } from '../vcs/pushes/receipts.ts';
import { PushRecovery } from '../vcs/pushes/recovery.ts';
import { RepoRequests } from '../vcs/requests/repo-requests.ts';
import type { Base } from './base.ts';
import type { Model } from './model.ts';
import type { Vcs } from './vcs.ts';

/** The one way into a repository, with the rules that it applies. */
export interface WayIn {
  policy: Policy;
  pushes: Pushes;
  repoRequests: RepoRequests;
}

export function openWayIn(
  lower: Base & Model & Vcs,
  policy: Policy,
): WayIn & { watching: Feature; recovery: PushRecovery } {
  const parts = { ...lower, policy };
  const receipts = new Receipts(parts);
  const recovery = new PushRecovery({ ...parts, receipts });

  const pushes = new Pushes({ ...parts, scratchDir: lower.folder.scratchDir, receipts, recovery });
  const watching: Feature = {
    methods: [],
    background: inBackground(recovery.retries, watchRepoFolders(parts)),
  };
  return { policy, pushes, repoRequests: new RepoRequests({ ...parts, pushes }), watching, recovery };
}
