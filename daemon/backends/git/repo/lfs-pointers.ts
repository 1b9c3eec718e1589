import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { parsePointer, POINTER_BYTES } from '../../../../schemas/lfs-pointer.ts';
import { allDone } from '../../../base/system/all-done.ts';
import { giveWay, isSliceOver } from '../../../base/system/pace.ts';
import { killGroup } from '../../../base/system/program.ts';
import type { Pointer } from '../../../vcs/contract/large-files.ts';
import { type Git, gitFailure } from './git-program.ts';

export interface PointerSearch {
  /** As for `git rev-list`. One that the repository lacks is passed over. */
  revisions?: string[];
  /** Whether what the repository's refs reach is searched too, or left out. */
  refs?: 'included' | 'excluded';
  env?: Record<string, string>;
  signal: AbortSignal;
}

const SMALL_BLOBS = [
  'rev-list',
  '--objects',
  `--filter=blob:limit=${POINTER_BYTES.most + 1}`,
  '--filter=object:type=blob',
  '--filter-provided-objects',
  '--ignore-missing',
  '--stdin',
];
const CONTENTS = ['cat-file', '--buffer', '--batch=%(objectsize) %(rest)'];
const REFS = { included: ['--all'], excluded: ['--not', '--all'] };

/** For each blob: a line with its size and its path, the content, and a line end. */
async function readPointers(output: AsyncIterable<Buffer>): Promise<Pointer[]> {
  const found = new Map<string, Pointer>();
  let rest = '';
  for await (const chunk of output) {
    const blobs = rest + chunk.toString('latin1');
    let start = 0;
    for (let lineEnd; (lineEnd = blobs.indexOf('\n', start)) >= 0;) {
      const space = blobs.indexOf(' ', start);
      const end = lineEnd + 1 + Number(blobs.slice(start, space));
      if (Number.isNaN(end)) throw new Error(`git cannot read a blob: ${blobs.slice(start, lineEnd)}`);
      if (end >= blobs.length) break;
      const { digest, size = 0 } = parsePointer(blobs.slice(lineEnd + 1, end)) ?? {};
      if (digest && !found.has(digest)) {
        const pointer = { digest: detached(digest), size, path: detached(blobs.slice(space + 1, lineEnd)) };
        found.set(pointer.digest, pointer);
      }
      start = end + 1;
    }
    rest = blobs.slice(start);
    if (isSliceOver()) await giveWay();
  }
  return [...found.values()];
}

/** A slice of a string keeps all of that alive. */
const detached = (slice: string): string => Buffer.from(slice, 'latin1').toString('latin1');

/** One pointer for each LFS object that the files of some history point to. */
export async function findPointers(
  git: Git,
  { revisions = [], refs, env, signal }: PointerSearch,
): Promise<Pointer[]> {
  signal.throwIfAborted();
  const commands = [[...SMALL_BLOBS, ...(refs ? REFS[refs] : [])], CONTENTS];
  const children = commands.map((args) => git.spawn(args, { ...env, GIT_NO_LAZY_FETCH: '1' }));
  const [lister, reader] = [children[0]!, children[1]!];
  const stop = (): void => children.forEach(killGroup);
  signal.addEventListener('abort', stop);
  lister.stdin.on('error', () => {}).end(revisions.map((revision) => `${revision}\n`).join(''));
  lister.stdout.pipe(reader.stdin.on('error', () => lister.stdout.resume()));
  const ends = children.map(async (child, at) => {
    const [stderr] = await Promise.all([text(child.stderr), once(child, 'close')]);
    signal.throwIfAborted();
    if (child.exitCode !== 0) throw gitFailure(commands[at]!, stderr);
  });
  try {
    const reading = readPointers(reader.stdout).catch((error: unknown) => {
      stop();
      throw error;
    });
    return (await allDone([reading, ...ends]))[0];
  } finally {
    signal.removeEventListener('abort', stop);
  }
}
