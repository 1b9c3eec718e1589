import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { killGroup } from '../../../base/system/program.ts';
import { outOfRoom } from '../../../vcs/contract/review-storage.ts';
import { type Git, gitFailure } from '../repo/git-program.ts';

interface PackOrder {
  /** As for `git rev-list`. */
  revisions: string[];
  env: Record<string, string>;
  path: string;
  room: number;
  signal: AbortSignal;
}

const ARGS = [
  '-c',
  'pack.useBitmaps=false',
  'pack-objects',
  '--revs',
  '--stdout',
  '--delta-base-offset',
  '-q',
];

/** Writes a pack that needs no other to be read. */
export async function writePack(git: Git, { revisions, env, path, room, signal }: PackOrder): Promise<void> {
  const child = git.spawn(ARGS, { ...env, GIT_NO_LAZY_FETCH: '1', GIT_ALLOW_PROTOCOL: '' });
  let size = 0;
  async function* measured(): AsyncGenerator<Buffer> {
    for await (const chunk of child.stdout as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > room) throw outOfRoom();
      yield chunk;
    }
  }
  const stop = (): void => killGroup(child);
  signal.addEventListener('abort', stop);
  child.stdin.on('error', () => {}).end(`${revisions.join('\n')}\n`);
  try {
    const [stderr] = await Promise.all([
      text(child.stderr),
      once(child, 'close'),
      pipeline(measured, createWriteStream(path), { signal }),
    ]);
    if (child.exitCode !== 0) throw gitFailure(ARGS, stderr);
  } finally {
    signal.removeEventListener('abort', stop);
    stop();
  }
}
