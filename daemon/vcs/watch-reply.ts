import type { EndPullStep } from './rules.ts';

/** Passes a reply on, and reports whether all of it was taken. `isSound` is asked after the last chunk. */
export async function* watchReply<Chunk>(
  reply: AsyncIterable<Chunk>,
  end: EndPullStep,
  isSound: () => boolean,
): AsyncGenerator<Chunk> {
  let isWhole = false;
  try {
    yield* reply;
    isWhole = isSound();
  } finally {
    await end(isWhole);
  }
}
