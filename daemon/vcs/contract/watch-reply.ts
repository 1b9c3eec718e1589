import type { EndPullStep } from './rules.ts';

/** Passes on a reply, which returns whether it was sound, and reports whether the client got all of it. */
export async function* watchReply(
  reply: AsyncGenerator<Buffer, boolean>,
  end: EndPullStep,
): AsyncGenerator<Buffer> {
  let isWhole = false;
  try {
    isWhole = yield* reply;
  } finally {
    await end(isWhole);
  }
}
