/**
 * The section `[format]` for new repositories, which Mercurial 6.1 can open. Its own defaults depend on its version,
 * and on whether it was built with Rust. `hg_config` may say otherwise.
 */
export const FORMAT = {
  usestore: 'yes',
  usefncache: 'yes',
  dotencode: 'yes',
  usegeneraldelta: 'yes',
  'sparse-revlog': 'yes',
  'use-share-safe': 'yes',
  'revlog-compression': 'zstd, zlib',
  'use-persistent-nodemap': 'no',
  'use-dirstate-v2': 'no',
  'use-dirstate-tracked-hint': 'no',
  'use-delta-info-flags': 'no',
  'use-fileindex-v1': 'no',
  'use-internal-phase': 'no',
};
