import { bytes, duration, integer } from './kinds.ts';

export const limitSettings = {
  max_request_body_size: bytes('100GiB', 'Largest push, as sent.'),
  max_push_expanded_size: bytes('2TiB', 'Largest push once decompressed and with its deltas applied.'),
  max_push_objects: integer(50_000_000, [1, 2 ** 31 - 1], 'Most objects or revisions in one push.'),
  max_push_refs: integer(1_000_000, [1, 2 ** 31 - 1], 'Most refs changed by one push.'),
  push_memory: bytes(
    '512MiB',
    'Memory for working on pushes, and for large Mercurial revisions. Beyond it, work takes turns.',
  ),
  max_downloads: integer(
    1000,
    [1, 1_000_000],
    'Most clones, pulls, archives and large raw files open at once. One caller may have three quarters.',
  ),
  download_spool_size: bytes(
    '16GiB',
    'Disk space for downloads that are made faster than their clients read them.',
  ),
  min_free_disk: bytes('256MiB', 'Pushes are refused when they would leave less free space than this.'),
  idle_timeout: duration('10m', 'A client that neither sends nor reads for this long is dropped.'),
  hook_timeout: duration('10m', 'A hook that runs longer is ended and counts as failed.'),
  max_failed_sign_ins: integer(
    10,
    [1, 1_000_000],
    'Different wrong passwords for one account from one address, in a window. An address may fail ten times as often in all.',
  ),
  failed_sign_in_window: duration('5m', 'The length of that window.'),
  max_rpc_size: bytes('16MiB', 'Largest API request.'),
  max_rpc_depth: integer(64, [8, 1000], 'Deepest nesting of JSON in an API request.'),
};
