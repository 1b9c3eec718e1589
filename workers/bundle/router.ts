import { LARGEST_CHUNK, PLAIN_MARK } from './chunks.ts';
import { int32 } from './output-file.ts';
import { HUNK_HEADER, type RevisionText, startsLikeTombstone } from './revision.ts';
import { type Lineage, NO_REVISION, Revlog } from './revlog.ts';
import type { Stage } from './stage.ts';

/** The name of the root manifest, which no file can have. */
export const MANIFEST = Buffer.alloc(0);

export type Sink = (piece: Buffer) => void;

/** Gets the revisions of one revlog as they are read. */
export interface Router {
  /** Returns where the bytes of the delta go. */
  begin(header: Buffer, deltaBytes: number): Sink;
  /** `text` is missing unless it matches its hash. Returns whether the revision went to Mercurial. */
  end(text: RevisionText | undefined): boolean;
  close(): void;
}

/** Copies every revision unchanged to the spool, for Mercurial to store. */
export function passOn(spool: Sink): Router {
  return {
    begin(header, deltaBytes) {
      spool(int32(4 + header.length + deltaBytes));
      spool(header);
      return spool;
    },
    end: () => true,
    close: () => spool(int32(0)),
  };
}

/** A revision that is on its way into the revlog. */
interface Candidate extends Lineage {
  deltaBytes: number;
  pieces: Buffer[];
  heldBytes: number;
}

/**
 * Builds a revlog from the revisions of a file or the manifest, for as long as they build only on each other. From the first
 * that does not, or that Mercurial stores better, the rest goes to Mercurial.
 */
export class StagingRouter implements Router {
  readonly #name: Buffer;
  readonly #spool: Sink;
  readonly #stage: Stage;
  readonly #revlog = new Revlog();
  #candidate: Candidate | undefined;
  #rest: Router | undefined;
  /** Where the delta goes once there is no candidate. */
  #onward: Sink = () => {};

  constructor(name: Buffer, spool: Sink, stage: Stage) {
    this.#name = name;
    this.#spool = spool;
    this.#stage = stage;
  }

  begin(header: Buffer, deltaBytes: number): Sink {
    const hasFlags = header.subarray(100).some(Boolean);
    const lineage = this.#rest || hasFlags ? undefined : this.#revlog.locate(header);
    if (!lineage) return this.#passOn().begin(header, deltaBytes);
    const { parents, base } = lineage;
    this.#candidate = { header, parents, base, deltaBytes, pieces: [], heldBytes: 0 };
    return this.#take;
  }

  end(text: RevisionText | undefined): boolean {
    const candidate = this.#candidate;
    if (candidate && !(text && this.#storeHeld(candidate, text))) this.#giveUp(candidate);
    this.#candidate = undefined;
    return this.#rest !== undefined;
  }

  close(): void {
    const { records } = this.#revlog;
    if (records.length > 0) this.#stage.addRevlog(this.#name, records, this.#rest !== undefined);
    // A file without revisions also goes to Mercurial to judge, and the manifest's group must always be there.
    if (records.length === 0 || this.#rest || this.#name === MANIFEST) this.#passOn().close();
  }

  readonly #take: Sink = (piece) => {
    const candidate = this.#candidate;
    if (!candidate) return this.#onward(piece);
    candidate.pieces.push(piece);
    candidate.heldBytes += piece.length;
    if (candidate.heldBytes <= LARGEST_CHUNK) return;
    if (!this.#storeStreaming(candidate)) this.#giveUp(candidate);
    this.#candidate = undefined;
  };

  #storeHeld(candidate: Candidate, text: RevisionText): boolean {
    const { chunks } = this.#stage;
    let chunk = candidate.base === NO_REVISION ? undefined : chunks.encode(Buffer.concat(candidate.pieces));
    if (!chunk || !this.#revlog.takesDelta(candidate.base, chunk.length, text.size)) {
      const whole = text.start();
      if (whole.length < text.size || text.size > LARGEST_CHUNK) return false;
      chunk = chunks.encode(whole);
      candidate.base = NO_REVISION;
    }
    this.#revlog.add(candidate, chunk.length, text.size);
    this.#stage.writeData(chunk);
    return true;
  }

  /** Takes a large whole text that would not compress. If its hash turns out wrong, the bundle is refused. */
  #storeStreaming(candidate: Candidate): boolean {
    const delta = Buffer.concat(candidate.pieces);
    const [start, textBytes] = [delta.subarray(HUNK_HEADER), candidate.deltaBytes - HUNK_HEADER];
    const isWhole = candidate.base === NO_REVISION && delta.readInt32BE(8) === textBytes;
    if (!isWhole || startsLikeTombstone(start) || !this.#stage.chunks.isIncompressible(start)) return false;
    this.#revlog.add(candidate, PLAIN_MARK.length + textBytes, textBytes);
    this.#onward = (piece) => this.#stage.writeData(piece);
    for (const piece of [PLAIN_MARK, start]) this.#onward(piece);
    return true;
  }

  #giveUp({ header, deltaBytes, pieces }: Candidate): void {
    this.#onward = this.#passOn().begin(header, deltaBytes);
    for (const piece of pieces) this.#onward(piece);
  }

  #passOn(): Router {
    return (this.#rest ??=
      this.#name === MANIFEST ? passOn(this.#spool) : passOnNamed(this.#name, this.#spool));
  }
}

export function passOnNamed(name: Buffer, spool: Sink): Router {
  spool(int32(4 + name.length));
  spool(name);
  return passOn(spool);
}
