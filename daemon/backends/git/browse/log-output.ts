import type { Bytes } from '../../../vcs/contract/history.ts';
import { records } from './processes.ts';

/** `git log` without what settings may add to it. */
export const PLAIN_LOG = [
  'log',
  '--no-color',
  '--no-decorate',
  '--no-follow',
  '--no-mailmap',
  '--no-notes',
  '--no-show-signature',
  '--encoding=UTF-8',
];

export const FILE_STATUSES = ['--name-status', '-z', '--no-renames', '--ignore-submodules=none', '--stdin'];

/** With those options, git writes a commit's id, then a letter and a path for each file. */
export async function readFileStatuses(
  output: AsyncIterable<Buffer>,
  onCommit: (id: string) => void,
  onFile: (status: string, path: Bytes) => void,
): Promise<void> {
  let status = '';
  for await (const batch of records(output, '\0'))
    for (const record of batch) {
      if (status) {
        onFile(status, record);
        status = '';
      } else if (record.trim().length === 1) status = record.trim();
      else onCommit(record.trim());
    }
}
