import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { pipeline } from 'node:stream/promises';
import { AppError, systemErrorCode } from '../../../../../schemas/errors.ts';
import { childEnvironment, killGroup } from '../../../../base/system/program.ts';

type Chunks = AsyncIterable<Buffer>;

const PIECE = 64 * 1024;

/** Joins small chunks, since each costs a trip to another thread or a packet. */
export async function* inPieces(chunks: Chunks, signal: AbortSignal): AsyncGenerator<Buffer> {
  const held: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    signal.throwIfAborted();
    held.push(chunk);
    size += chunk.length;
    if (size < PIECE) continue;
    size = 0;
    yield held.length === 1 ? held.pop()! : Buffer.concat(held.splice(0));
  }
  if (size > 0) yield Buffer.concat(held);
}

export async function* bzip2(chunks: Chunks): AsyncGenerator<Buffer> {
  const child = spawn('bzip2', ['--compress', '--stdout'], {
    env: childEnvironment({ BZIP: '', BZIP2: '' }),
    stdio: ['pipe', 'pipe', 'ignore'],
    detached: true,
  });
  await once(child, 'spawn').catch((error: unknown) => {
    if (systemErrorCode(error) !== 'ENOENT') throw error;
    throw new AppError('unavailable', 'this server has no bzip2; ask for .tar.gz or .zip');
  });
  const closed = once(child, 'close');
  const fed = pipeline(chunks, child.stdin);
  // Left to itself, bzip2 would close half an archive as if it were whole.
  const settled = fed.catch(() => killGroup(child));
  try {
    yield* child.stdout;
    await fed;
    const [exitCode, signal] = (await closed) as unknown[];
    if (exitCode !== 0) throw new Error(`bzip2 ended with ${String(exitCode ?? signal)}`);
  } finally {
    killGroup(child);
    await settled;
  }
}
