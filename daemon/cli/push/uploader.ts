import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { AppError } from '../../../schemas/errors.ts';
import { formatBytes, KiB, MiB } from '../../../schemas/units.ts';
import {
  Delivered,
  type Delivery,
  PIECE_MEDIA,
  TUS_VERSION,
  UPLOADS_PATH,
} from '../../features/changing/uploads/protocol.ts';
import type { Meter } from './meter.ts';
import { type Answer, messageOf, type Remote, type RemoteRequest, TransientError } from './remote.ts';
import type { BodyInfo, SavedBody } from './saved-body.ts';

const PIECE = { least: 16 * KiB, first: 512 * KiB, most: 32 * MiB };
/** The time to aim at for each piece: well within a proxy's usual minute, and short enough for a progress bar. */
const PIECE_MS = 2000;

/** Sends a saved body by tus, and has the server push it. */
export class Uploader {
  readonly #remote: Remote;
  readonly #meter: Meter;
  #pieceSize = PIECE.first;
  #largestPiece = PIECE.most;

  constructor(remote: Remote, meter: Meter) {
    this.#remote = remote;
    this.#meter = meter;
  }

  /** Undefined if the server lost track of the push, which then may or may not have happened. */
  async push(
    savedBody: SavedBody,
    info: BodyInfo,
    request: Omit<Delivery, 'attempt'>,
  ): Promise<Delivered | undefined> {
    let isFirstTry = true;
    await this.#remote.retry(async () => {
      const offset = await this.#locate(savedBody, info);
      if (isFirstTry && offset > 0)
        this.#meter.say(`Resuming: the server has ${formatBytes(offset)} of ${formatBytes(info.length)}`);
      isFirstTry = false;
      await this.#sendFrom(offset, savedBody, info);
    });
    const body = JSON.stringify({ ...request, attempt: randomUUID() } satisfies Delivery);
    const options = { method: 'POST', headers: { 'content-type': 'application/json' }, body };
    for (;;) {
      const answer = await this.#remote.retry(() => this.#ask(`/${info.upload}/push`, options));
      if (answer.status === 200) return Delivered.parse(JSON.parse(answer.body.toString()));
      if ([404, 409, 410].includes(answer.status)) return undefined;
      if (answer.status !== 202) throw refusal(answer);
      this.#remote.madeProgress();
      this.#meter.say('The server is checking the push.');
    }
  }

  /** The server erases it sooner or later anyway. Returns whether it has. */
  async withdraw({ upload }: BodyInfo): Promise<boolean> {
    const answer =
      upload && (await this.#ask(`/${upload}`, { method: 'DELETE', headers: {} }).catch(() => undefined));
    return !upload || (typeof answer === 'object' && [204, 404].includes(answer.status));
  }

  /** Where the upload goes on; it begins anew if the server no longer has it. */
  async #locate(savedBody: SavedBody, info: BodyInfo): Promise<number> {
    const known = info.upload && (await this.#ask(`/${info.upload}`, { method: 'HEAD', headers: {} }));
    if (known && known.status === 200) return offsetIn(known);
    const made = await this.#ask('', { method: 'POST', headers: { 'upload-length': String(info.length) } });
    if (made.status !== 201) throw refusal(made);
    // Only the name counts: behind a proxy, the server may not know its own address.
    info.upload = encodeURIComponent(String(made.headers['location']).split('/').at(-1)!);
    await savedBody.writeInfo(info);
    return 0;
  }

  async #sendFrom(start: number, savedBody: SavedBody, { upload, length }: BodyInfo): Promise<void> {
    for (let offset = start; offset < length;) {
      this.#meter.show(offset, length);
      const size = Math.min(this.#pieceSize, this.#largestPiece);
      const body = await buffer(
        createReadStream(savedBody.path, {
          start: offset,
          end: offset + size - 1,
          highWaterMark: size,
        }),
      );
      // Halved in advance, so that a retry sends less. A success sets the size anew below.
      this.#pieceSize = Math.max(size >> 1, PIECE.least);
      const began = performance.now();
      const headers = { 'content-type': PIECE_MEDIA, 'upload-offset': String(offset) };
      const answer = await this.#ask(`/${upload}`, { method: 'PATCH', headers, body });
      if (answer.status === 413 && !answer.headers['tus-resumable'] && size > PIECE.least) {
        this.#largestPiece = this.#pieceSize;
        continue;
      }
      if (answer.status === 404 || answer.status === 409) throw new TransientError(messageOf(answer));
      if (answer.status !== 204) throw refusal(answer);
      offset = offsetIn(answer);
      this.#remote.madeProgress();
      const growth = Math.min(PIECE_MS / (performance.now() - began), 2);
      this.#pieceSize = Math.max(Math.round(size * growth), PIECE.least);
    }
    this.#meter.show(length, length);
  }

  #ask(rest: string, options: RemoteRequest): Promise<Answer> {
    return this.#remote.ask(UPLOADS_PATH + rest, {
      ...options,
      headers: { ...options.headers, ...TUS_VERSION },
    });
  }
}

function offsetIn(answer: Answer): number {
  const offset = Number(answer.headers['upload-offset']);
  if (Number.isSafeInteger(offset)) return offset;
  throw new AppError(
    'remote_failed',
    'the server does not say how much it has; does a proxy drop Upload-Offset?',
  );
}

function refusal(answer: Answer): AppError {
  const from = answer.headers['tus-resumable']
    ? 'the server refuses the upload'
    : 'the server, or a proxy before it, takes no resumable upload';
  return new AppError('remote_failed', `${from}: ${messageOf(answer)}`);
}
