import { join, relative } from 'node:path';
import { exists } from '../../../base/system/files.ts';
import type { FileKind, FileLayout } from '../../../vcs/contract/file-layout.ts';
import { gitDirOf } from '../repo/git-program.ts';

/** The first that matches counts. */
const KINDS: [FileKind, RegExp][] = [
  ['replaced', /^hooks\//],
  ['local', /^(index|worktrees|modules)$/],
  [
    'transient',
    /\.lock$|^objects\/pack\/.*\.keep$|^packed-refs\.new$|^faliro-upload-|^faliro-review\/\d+\/draft\./,
  ],
  ['transient', /^objects\/(.*\/)?(tmp_|\.tmp-|bitmap-ref-tips)|^(lfs|faliro-review)\/.*\.new$/],
  [
    'fixed',
    /^(objects|faliro-review\/\d+)\/pack\/pack-\w+\.pack$|^(objects|lfs|faliro-review)\/.*\/[\da-f]{38,}$/,
  ],
  ['appended', /^logs\//],
];

/** git finds a pack by its index, and tables and graphs by their lists. What matches none is a ref or a setting. */
const ORDER = [
  /^(lfs|faliro-review|objects)\/(?!.*(\.idx|multi-pack-index|commit-graph-chain)$)/,
  /^(objects|faliro-review)\/.*\.idx$/,
  /^objects\/|^reftable\/.*\.ref$|^packed-refs$/,
  /(?:)/,
];

const inGitDir = (file: string): string => file.replace(/^\.git\//, '');

export const fileLayout: FileLayout = {
  rootOf: async (path) => relative(path, await gitDirOf(path)),
  kindOf: (file) => KINDS.find(([, pattern]) => pattern.test(inGitDir(file)))?.[0] ?? 'replaced',
  isBulk: (folder) => /^(objects|lfs|faliro-review)$/.test(inGitDir(folder)),
  orderOf: (file) => ORDER.findIndex((pattern) => pattern.test(inGitDir(file))),
  gapIn: async (path) =>
    (await exists(join(await gitDirOf(path), 'objects/info/alternates')))
      ? 'it borrows objects from the folders in objects/info/alternates'
      : undefined,
};
