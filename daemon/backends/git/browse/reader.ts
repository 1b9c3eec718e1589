import type { BackendParts } from '../../../vcs/contract/backend.ts';
import type { HistoryReader } from '../../../vcs/contract/history.ts';
import { Commits } from './commits.ts';
import { Diffs } from './diffs.ts';
import { Exports } from './exports.ts';
import { Files } from './files.ts';
import { GitHistory } from './git-history.ts';
import { LfsContents } from './lfs-contents.ts';
import { Objects } from './objects.ts';
import { PathHistory } from './path-history.ts';
import { Processes } from './processes.ts';
import { Snapshots } from './snapshots.ts';

export function openGitHistory({ settings }: Pick<BackendParts, 'settings'>): HistoryReader {
  const processes = new Processes(settings.git_path);
  const objects = new Objects(processes);
  const commits = new Commits(objects);
  const files = new Files(processes, objects, commits);
  const diffs = new Diffs(processes, files);
  const readers = {
    commits,
    files,
    contents: new LfsContents(files, objects),
    diffs,
    exports: new Exports(processes, files),
    paths: new PathHistory(processes, diffs),
  };
  const snapshots = new Snapshots(processes, objects, settings.git_rev_filter);
  return {
    open: (place) => new GitHistory(readers, () => snapshots.of(place)),
    openUnion: (place, other) => new GitHistory(readers, () => snapshots.ofUnion(place, other)),
    openKept: (place, kept) => new GitHistory(readers, () => snapshots.ofKept(place, kept)),
    close: () => processes.close(),
  };
}
