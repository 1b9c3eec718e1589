import { closeSync } from 'node:fs';
import { KiB, MiB } from '../../schemas/units.ts';
import { free } from '../buffers/free.ts';
import { openNameless, readFully, writeFully } from './file-io.ts';
import { grown, rangeOf, viewOf } from './memory.ts';
import type { Pacer } from './pacer.ts';

export const PAGE_BYTES = 4 * KiB;
const FEWEST_FRAMES = 4;
/** Most pushes are small. Past the last of these, the cache takes its whole limit, which costs nothing until it is touched. */
const FIRST_SIZES = [256 * KiB, 2 * MiB];

const USED = 1;
const DIRTY = 2;

/** Where the pages of one table are, by page number. Zero stands for nowhere. */
export class PageMap {
  /** The frame in memory, plus one. */
  frames = new Int32Array(4);
  /** The slot in the file, plus one. */
  slots = new Int32Array(4);
}

/**
 * The pages of all tables of one push. Those that do not fit in memory go to a nameless file, which the kernel
 * caches in turn. A page that was never written holds zeros.
 */
export class PageCache {
  /** All frames. It is replaced when the cache grows, so get a position first and the view second. */
  view = viewOf(new Uint8Array(0));
  #bytes = new Uint8Array(0);
  readonly #folder: string;
  #mostFrames = FEWEST_FRAMES;
  /** By frame. */
  #maps: (PageMap | undefined)[] = [];
  #pages = new Int32Array(0);
  #flags = new Uint8Array(0);
  #freeFrames: number[] = [];
  /** The next frame to consider for eviction, as in the clock algorithm. */
  #hand = 0;
  #fd: number | undefined;
  #slotCount = 0;
  readonly #freeSlots: number[] = [];

  constructor(folder: string) {
    this.#folder = folder;
  }

  /** Call while no page is in memory: at first, or after `evictAll`. */
  setLimit(bytes: number): void {
    this.#mostFrames = Math.max(FEWEST_FRAMES, Math.floor(bytes / PAGE_BYTES));
  }

  /** Where the page starts in `view`, until the next call. */
  forReading(map: PageMap, page: number): number {
    const frame = (map.frames[page] || this.#load(map, page)) - 1;
    this.#flags[frame]! |= USED;
    return frame * PAGE_BYTES;
  }

  forWriting(map: PageMap, page: number): number {
    const frame = (map.frames[page] || this.#load(map, page)) - 1;
    this.#flags[frame] = USED | DIRTY;
    return frame * PAGE_BYTES;
  }

  /** Forgets a table's pages. */
  drop(map: PageMap): void {
    for (const [page, slot] of map.slots.entries()) {
      const frame = map.frames[page]! - 1;
      if (slot > 0) this.#freeSlots.push(slot);
      if (frame < 0) continue;
      this.#maps[frame] = undefined;
      this.#freeFrames.push(frame);
    }
    Object.assign(map, new PageMap());
  }

  /** Moves every page to the file, and gives the memory back. */
  async evictAll(pacer: Pacer): Promise<void> {
    for (let frame = 0; frame < this.#maps.length; frame++) {
      this.#evict(frame);
      if (frame % 256 === 0) await pacer.pause();
    }
    this.#maps = [];
    this.#freeFrames = [];
    this.#hand = 0;
    this.#resize(0);
  }

  close(): void {
    free(this.#bytes.buffer);
    if (this.#fd !== undefined) closeSync(this.#fd);
  }

  /** Returns the frame plus one. */
  #load(map: PageMap, page: number): number {
    if (page >= map.frames.length) {
      map.frames = grown(map.frames, 2 * page);
      map.slots = grown(map.slots, 2 * page);
    }
    const frame = this.#freeFrames.pop() ?? this.#findFrame();
    const [start, slot] = [frame * PAGE_BYTES, map.slots[page]! - 1];
    if (slot < 0) this.#bytes.fill(0, start, start + PAGE_BYTES);
    else readFully(this.#fd!, slot * PAGE_BYTES, this.#bytes, start, start + PAGE_BYTES);
    this.#maps[frame] = map;
    this.#pages[frame] = page;
    this.#flags[frame] = 0;
    return (map.frames[page] = frame + 1);
  }

  #findFrame(): number {
    const count = this.#maps.length;
    if (count < this.#mostFrames) {
      const next = FIRST_SIZES.find((size) => size > this.#bytes.length) ?? Infinity;
      if (count === this.#flags.length) this.#resize(Math.min(this.#mostFrames, next / PAGE_BYTES));
      return count;
    }
    for (;;) {
      const frame = this.#hand;
      this.#hand = (frame + 1) % count;
      if (this.#flags[frame]! & USED) {
        this.#flags[frame]! &= ~USED;
        continue;
      }
      this.#evict(frame);
      return frame;
    }
  }

  #evict(frame: number): void {
    const [map, page] = [this.#maps[frame], this.#pages[frame]!];
    if (!map) return;
    map.frames[page] = 0;
    if (!(this.#flags[frame]! & DIRTY)) return;
    this.#fd ??= openNameless(this.#folder, 'tables');
    const slot = (map.slots[page] ||= this.#freeSlots.pop() ?? ++this.#slotCount) - 1;
    writeFully(
      this.#fd,
      slot * PAGE_BYTES,
      rangeOf(this.#bytes, frame * PAGE_BYTES, (frame + 1) * PAGE_BYTES),
    );
  }

  #resize(frames: number): void {
    this.#bytes = grown(this.#bytes, frames * PAGE_BYTES);
    this.#pages = grown(this.#pages, frames);
    this.#flags = grown(this.#flags, frames);
    this.view = viewOf(this.#bytes);
  }
}
