import type { MethodTable } from '../base/rpc/method-table.ts';
import { openForgeImport } from '../compat/forge/open.ts';
import { openEdits } from '../features/changing/edit/open.ts';
import type { FileLocks } from '../features/changing/file-locks/file-locks.ts';
import { fileLockMethods } from '../features/changing/file-locks/methods.ts';
import { openLfs } from '../features/changing/lfs/open.ts';
import { openMirrors } from '../features/changing/mirrors/open.ts';
import { changeMethods } from '../features/changing/pushes/changes.ts';
import { pushMethods } from '../features/changing/pushes/methods.ts';
import { receiptMethods } from '../features/changing/pushes/receipts.ts';
import { openRemotes } from '../features/changing/remotes/open.ts';
import { openSsh } from '../features/changing/ssh/open.ts';
import { openUploads } from '../features/changing/uploads/open.ts';
import { UploadRecords } from '../features/changing/uploads/records.ts';
import type { Cluster } from '../features/cluster/cluster.ts';
import { clusterMethods } from '../features/cluster/methods.ts';
import { openReadExpiry } from '../features/events/journal/expiry.ts';
import { journalMethods } from '../features/events/journal/methods.ts';
import { openMail } from '../features/events/mail/open.ts';
import { openWebhooks } from '../features/events/webhooks/open.ts';
import type { Feature } from '../features/feature.ts';
import { defaultsMethods } from '../features/managing/access/defaults-methods.ts';
import { deployKeyMethods } from '../features/managing/access/deploy-key-methods.ts';
import { grantMethods } from '../features/managing/access/grant-methods.ts';
import { handOverMethods } from '../features/managing/accounts/hand-over.ts';
import { keyMethods } from '../features/managing/accounts/key-methods.ts';
import { userGroupMethods } from '../features/managing/accounts/user-group-methods.ts';
import { userMethods } from '../features/managing/accounts/user-methods.ts';
import { repoGroupMethods } from '../features/managing/repos/group-methods.ts';
import { repoMethods } from '../features/managing/repos/repo-methods.ts';
import { trashMethods } from '../features/managing/repos/trash-methods.ts';
import { jobMethods } from '../features/managing/site/job-methods.ts';
import { siteMethods } from '../features/managing/site/site-methods.ts';
import { openMonitoring } from '../features/operating/monitoring/open.ts';
import { rescanMethods } from '../features/operating/rescan/methods.ts';
import { openUpkeep } from '../features/operating/upkeep/open.ts';
import type { Histories } from '../features/reading/browse/histories.ts';
import { openBrowse } from '../features/reading/browse/open.ts';
import { openDiffs } from '../features/reading/diff/open.ts';
import { openSearch } from '../features/reading/search/open.ts';
import { openStatistics } from '../features/reading/statistics/open.ts';
import type { TextService } from '../features/reading/text/text-service.ts';
import { addressMethods } from '../features/reading/ui/addresses.ts';
import { openFollowing } from '../features/team/following/open.ts';
import { openGists } from '../features/team/gists/open.ts';
import { accountWriters } from '../features/team/registration/letters.ts';
import { passwordResetMethods } from '../features/team/registration/password-reset.ts';
import { registrationMethods } from '../features/team/registration/registration.ts';
import { reviewWriters } from '../features/team/review/mails.ts';
import { openReview } from '../features/team/review/open.ts';
import { Reviews } from '../features/team/review/records.ts';
import type { Caller, Identify } from '../model/accounts/caller.ts';
import type { Base } from './base.ts';
import type { Model } from './model.ts';
import type { Vcs } from './vcs.ts';
import type { WayIn } from './way-in.ts';
import { statusMethods } from '../features/team/statuses/methods.ts';
import type { Statuses } from '../features/team/statuses/records.ts';
import { openMerging } from '../features/team/merging/open.ts';
import { githubFormat } from '../compat/github/webhook-format.ts';
import { githubApiRoute } from '../compat/github/api-route.ts';
import { slackFormat } from '../features/team/payloads/slack-format.ts';
import { ownFormat } from '../features/team/payloads/own-format.ts';

type Parts = Base &
  Model &
  Vcs &
  WayIn & {
    cluster: Cluster | undefined;
    histories: Histories;
    text: TextService;
    identify: Identify;
    callMethod: MethodTable<Caller>['call'];
  };

/** Records that the site's rules read too. */
interface SharedRecords {
  reviews: Reviews;
  statuses: Statuses;
  uploads: UploadRecords;
  fileLocks: FileLocks;
}

/** One at a time, so that those already open can be closed if the next one fails. */
export async function* openFeatures(
  parts: Parts,
  { reviews, statuses, uploads, fileLocks }: SharedRecords,
): AsyncGenerator<Feature> {
  yield {
    methods: [
      ...userMethods(parts),
      ...handOverMethods(parts),
      ...keyMethods(parts),
      ...userGroupMethods(parts),
    ],
  };
  yield { methods: [...grantMethods(parts), ...defaultsMethods(parts), ...deployKeyMethods(parts)] };
  yield { methods: [...repoGroupMethods(parts), ...repoMethods(parts), ...trashMethods(parts)] };
  yield { methods: [...siteMethods(parts), ...jobMethods(parts)] };
  yield { methods: [...journalMethods(parts), ...addressMethods(parts)] };
  yield { methods: [...pushMethods(parts), ...receiptMethods(parts), ...changeMethods(parts)] };
  const lfs = openLfs(parts, fileLocks);
  yield lfs;
  yield openUploads({ ...parts, largeFiles: lfs.intake }, uploads);
  yield { methods: fileLockMethods(parts, fileLocks) };
  const remotes = openRemotes(parts, parts.folder.scratchDir);
  yield remotes;
  yield openMirrors({ ...parts, ...remotes.remoting });

  yield openBrowse(parts);
  yield openDiffs(parts);
  yield openEdits(parts);
  yield openStatistics(parts);
  const review = openReview({ ...parts, statuses }, reviews);
  yield review;
  yield { methods: statusMethods(parts, statuses, reviews) };
  yield openMerging({ ...parts, ...review.reviewing, statuses, sync: review.sync });
  const mail = openMail(parts, { ...accountWriters(parts), ...reviewWriters(parts, reviews) });
  yield mail;
  yield {
    methods: [...registrationMethods(parts, mail.outbox), ...passwordResetMethods(parts, mail.outbox)],
  };
  yield openGists(parts);
  yield openFollowing(parts);
  yield openSearch(parts);
  const ssh = await openSsh(parts);
  yield ssh;
  const facts = { ...parts, ...review.reviewing, sshServer: () => ssh.describe().server };
  const formats = { faliro: ownFormat(facts), github: githubFormat(facts), slack: slackFormat(facts) };
  const webhooks = openWebhooks({ ...parts, formats });
  yield webhooks;
  yield openReadExpiry(parts, webhooks.catchUp);
  yield { methods: [], routesOver: (table) => [githubApiRoute(facts, table)] };
  yield openForgeImport({ ...parts, ...remotes.remoting, reviewing: review.reviewing, sync: review.sync });
  yield openUpkeep(parts);
  yield { methods: rescanMethods(parts, parts.transfers) };
  yield openMonitoring(parts);
  yield { methods: clusterMethods(parts) };
}
