import { constants, setPriority } from 'node:os';
import { decodeBytes, isBinary } from '../../schemas/decoding.ts';
import { expectedError } from '../../schemas/errors.ts';
import { commitDocument, fileDocument } from './documents.ts';
import { DamagedIndexError } from './paged-file.ts';
import type { UpdateCall, UpdateReply, UpdateTasks } from './tasks.ts';
import { Update } from './update.ts';

try {
  // Only Linux gives each thread a priority of its own.
  if (process.platform === 'linux') setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
} catch {
  // The daemon runs at a lower priority already, or may not change it.
}

let current: Update;

const tasks: UpdateTasks = {
  begin: (input) => (current = new Update(input)).isNeeded,
  missing: (identities) => current.missing(identities),
  addFiles({ files, encodings }) {
    for (const file of files) {
      const { content } = file;
      current.add(
        fileDocument(file, content && !isBinary(content) ? decodeBytes(content, encodings).text : ''),
      );
    }
  },
  addCommits(commits) {
    for (const commit of commits) current.add(commitDocument(commit));
  },
  publish: (stamp) => current.publish(stamp),
};

export function runUpdateTask({ name, input }: UpdateCall): UpdateReply {
  try {
    return { value: tasks[name](input as never) };
  } catch (error) {
    if (error instanceof DamagedIndexError) return { failure: 'damaged' };
    if (expectedError(error)?.code === 'disk_full') return { failure: 'diskFull' };
    throw error;
  }
}
