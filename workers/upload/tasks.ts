import type { MessagePort } from 'node:worker_threads';
import type { ErrorData } from '../../schemas/errors.ts';

/** Reads one upload from `port`. Closing the port cancels the task. */
export type UploadTask<Options> = Options & { port: MessagePort };

/** To the worker: the next bytes of the upload, or null at its end. */
export type UploadMessage = Uint8Array | null;

/** From the worker, for each chunk that it takes. */
export interface ChunkAck {
  bytes: number;
  /** Items read so far, in an upload that has any. */
  done: number | undefined;
}

export type UploadResult<Summary> = { summary: Summary } | { error: ErrorData };
