import { openBrowse } from './browse/open.ts';
import { openDiffs } from './diff/open.ts';
import { openEdits } from './edit/open.ts';
import type { Feature, Foundation } from './feature.ts';
import { openFollowing } from './following/open.ts';
import { openGists } from './gists/open.ts';
import { openLfs } from './git/lfs/open.ts';
import { openMail } from './mail/open.ts';
import { openMonitoring } from './monitoring/open.ts';
import { openPolicy } from './policy/open.ts';
import { openRemotes } from './remotes/open.ts';
import { openReview } from './review/open.ts';
import { Reviews } from './review/records.ts';
import { openSearch } from './search/open.ts';
import { openSsh } from './ssh/open.ts';
import { openStatistics } from './statistics/open.ts';
import { openUpkeep } from './upkeep/open.ts';
import { openUploads } from './uploads/open.ts';
import { UploadRecords } from './uploads/records.ts';
import { openWebhooks } from './webhooks/open.ts';

/** One at a time, so that those already open can be closed if the next one fails. */
export async function* openFeatures(foundation: Foundation): AsyncGenerator<Feature> {
  const { visits, folder, store } = foundation;
  const reviews = new Reviews(store);
  const uploads = new UploadRecords(store);
  yield openPolicy(foundation, visits, (repoId) => uploads.reservedIn(repoId));
  yield openUploads(foundation, uploads);
  yield openLfs(foundation);
  yield openRemotes(foundation, folder.scratchDir, visits);
  yield openWebhooks(foundation);
  yield openBrowse(foundation);
  yield openDiffs(foundation);
  yield openEdits(foundation, visits);
  yield openStatistics(foundation);
  yield openReview(foundation, reviews);
  yield openMail(foundation, reviews);
  yield openGists(foundation);
  yield openFollowing(foundation);
  yield openSearch(foundation);
  yield openSsh(foundation);
  yield openUpkeep(foundation);
  yield openMonitoring(foundation);
}
