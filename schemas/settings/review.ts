import { bytes, duration, integer } from './kinds.ts';

export const reviewSettings = {
  max_review_changesets: integer(5000, [1, 100_000], 'Changesets in one iteration of a pull request.'),
  merge_queue_timeout: duration('6h', 'A pull request leaves the merge queue if its checks take longer.'),
  max_review_size: bytes(
    '2GiB',
    "Disk that the copies for one user's unmerged pull requests may take in one repository.",
  ),
};
