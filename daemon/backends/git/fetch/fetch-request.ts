import { Readable } from 'node:stream';
import { AppError } from '../../../../schemas/errors.ts';
import { formatBytes, KiB, MiB } from '../../../../schemas/units.ts';
import type { ByteReader } from '../../../base/system/byte-reader.ts';
import { openNameless } from '../../../base/system/nameless-file.ts';
import type { PullStep } from '../../../vcs/contract/rules.ts';

const LARGEST_IN_MEMORY = 256 * KiB;
/** Wants and haves for a million refs. */
const LARGEST = 100 * MiB;

/** Takes the client's `Git-Protocol` header or `GIT_PROTOCOL` variable, and leaves out one that looks odd. */
export function readProtocol(stated = ''): { protocol: string | undefined; isVersion2: boolean } {
  const protocol = /^[\w=:.-]{1,200}$/.exec(stated)?.[0];
  return { protocol, isVersion2: protocol?.split(':').includes('version=2') ?? false };
}

export interface Opening {
  /** The start of a request, a character for each byte. */
  opening: string;
  /** That is all of it. */
  isWhole: boolean;
}

/** The request can still be read afterwards. Without one, the advertisement is asked for. */
export async function peekOpening(body: ByteReader | undefined): Promise<Opening> {
  const opening = (await body?.peek(LARGEST_IN_MEMORY))?.toString('latin1') ?? '';
  return { opening, isWhole: opening.length < LARGEST_IN_MEMORY };
}

/**
 * Takes in a fetch's wants and haves. git answers them as it reads, while a client listens only after it
 * has sent them all. Anyone may fetch, so a long list waits on disk.
 */
export async function readFetchRequest(body: ByteReader, scratchDir: string): Promise<Readable> {
  const start = await body.take(LARGEST_IN_MEMORY);
  if (start.length < LARGEST_IN_MEMORY) return Readable.from(start);
  body.unread(start);

  const file = await openNameless(scratchDir, 'fetch');
  try {
    let length = 0;
    for await (const chunk of body) {
      length += chunk.length;
      if (length > LARGEST)
        throw new AppError('limit_exceeded', `the fetch request is over ${formatBytes(LARGEST)}`);
      await file.appendFile(chunk);
    }
    return file.createReadStream({ start: 0 });
  } catch (error) {
    await file.close();
    throw error;
  }
}

/**
 * `body` is undefined for the advertisement. In protocol 0 that already lists the refs, so a fetch of nothing
 * ends there. In protocol 2 a fetch goes on to name the refs that it wants listed, and `ls-remote` names none.
 */
export async function pullStepOf(body: ByteReader | undefined, isVersion2: boolean): Promise<PullStep> {
  if (!body) return isVersion2 ? 'greeting' : 'start';
  const opening = (await body.peek(KiB)).toString('latin1');
  return opening.startsWith('command=ls-refs', 4) && !opening.includes('ref-prefix ')
    ? 'listing'
    : 'transfer';
}
