import { join } from 'node:path';
import { exists } from '../../../base/system/files.ts';
import type { FileKind, FileLayout } from '../../../vcs/contract/file-layout.ts';
import { whileStoreLocked } from './locks.ts';

/** The first that matches counts. A revlog's name is a user's, so it can look like any of the others. */
const KINDS: [FileKind, RegExp][] = [
  ['appended', /^\.hg\/(store\/)?(data|dh|meta)\//],
  [
    'local',
    /^\.hg\/(w?cache|(largefiles\/)?dirstate[^/]*|branch|topic|merge|bookmarks\.current|blackbox\.log[^/]*|strip-backup)$/,
  ],
  [
    'transient',
    /^\.hg\/(store\/)?(w?lock(\.break)?|(undo|journal)(\.[^/]*)?|data-s|[^/]*(\.pending|\.i\.[as]|~))$/,
  ],
  ['transient', /^\.hg\/(faliro-(lock-owner|check\.lock|upload-\w+|review\/\d+\/draft)|.*\.new)$/],
  ['fixed', /^\.hg\/(largefiles|store\/lfs|faliro-review)\/(.*\/)?[\da-f]{40,}$/],
  ['appended', /^\.hg\/(store\/)?(00[^/]*\.(i|d|nd)|obsstore|fncache)$/],
];

/**
 * Data goes before its index. The changelog's index shows the changesets, so their phases and markers must be there by
 * then, and what names them must not.
 */
const ORDER = [
  /^(?!.*(\.[in]|\/bookmarks)$)/,
  /(?<!00changelog|00manifest)\.i$/,
  /00manifest\.i$/,
  /00changelog\.i$/,
  /(?:)/,
];

export const fileLayout: FileLayout = {
  rootOf: () => Promise.resolve('.hg'),
  kindOf: (file) => KINDS.find(([, pattern]) => pattern.test(file))?.[0] ?? 'replaced',
  isBulk: (folder) => /^\.hg\/((store\/)?(data|dh|meta)|store\/lfs|largefiles|faliro-review)$/.test(folder),
  orderOf: (file) => ORDER.findIndex((pattern) => pattern.test(file)),
  gapIn: async (path) =>
    (await exists(join(path, '.hg', 'sharedpath')))
      ? 'its history lies where .hg/sharedpath says'
      : undefined,
  whileLocked: whileStoreLocked,
};
