import { KiB, MiB } from '../../schemas/units.ts';
import { free } from '../buffers/free.ts';
import { compareDuplicates, ExistingEntries } from './collisions.ts';
import { findBoundary, type Reach, traceTips, typesOfTips } from './connectivity.ts';
import { DeltaGraph } from './delta-graph.ts';
import { readFully } from './file-io.ts';
import { MAX_WARNINGS } from './findings.ts';
import { corrupt } from './format.ts';
import { IncomingPack } from './incoming-pack.ts';
import { IndexWriter } from './index-format.ts';
import { checkLinkCount, readLinks } from './link-list.ts';
import type { Pacer } from './pacer.ts';
import type { PagedList } from './paged-table.ts';
import { withoutReachable } from './reachable.ts';
import { LocalResolver, RemoteResolvers, type Resolvers } from './resolvers.ts';
import { PackScanner } from './scanner.ts';
import { Scheduler } from './scheduler.ts';
import { sortEntries } from './sorted-entries.ts';
import type {
  Burst,
  Connectivity,
  PackSetup,
  ResolvedBatch,
  SealedPack,
  StepInput,
  StepOutput,
} from './tasks.ts';
import { completeThinPack } from './thin-pack.ts';

/** Input between two chances to pause. It can inflate to a thousand times as much. */
const SCAN_SLICE = 128 * KiB;
/** After this much scanning the resolvers get their batches. */
const ROUND_BYTES = MiB;
/** A step ends after this long, so that the daemon hears of its progress and can end the burst. */
const STEP_MS = 100;
/** Ids for one run of git. */
const BOUNDARY_SLICE = 200_000;

/** About 2 MiB. The pointers of a push with more are found by git. */
const MOST_LFS_DIGESTS = 20_000;
/** A slice is read and scanned without a pause, so all pushes of a thread can share this. */
const slice = Buffer.allocUnsafeSlow(SCAN_SLICE);

/** The thread that owns a push: it scans the pack, feeds the resolvers and writes the index. */
export class Intake {
  readonly #pack: IncomingPack;
  readonly #scheduler = new Scheduler();
  readonly #graph: DeltaGraph;
  readonly #scanner: PackScanner;
  readonly #warnings: string[] = [];
  #lfsDigests: string[] | undefined = [];
  #resolvers: Resolvers | undefined;
  /** Of the last `seal` or `trace`. */
  #boundary: PagedList | undefined;

  constructor(setup: PackSetup, pacer: Pacer) {
    this.#pack = new IncomingPack(setup, pacer);
    this.#graph = new DeltaGraph(this.#pack, this.#scheduler);
    this.#scanner = new PackScanner(setup, (entry) => {
      this.#graph.add(entry);
      return this.#scheduler.hasRoom;
    });
  }

  /** Scans and resolves, until it needs more input or its time is over. */
  async step({ burst, upTo, ended }: StepInput): Promise<StepOutput> {
    if (burst) this.#resume(burst);
    const endsAt = performance.now() + STEP_MS;
    for (let hasWaited = false; ;) {
      const output = await this.#round(upTo, ended);
      const left = endsAt - performance.now();
      const hasInput = output.position < upTo;
      if (output.complete) this.#dismissResolvers();
      if (output.complete || left <= 0 || (!hasInput && (output.isIdle || (hasWaited && !ended))))
        return output;
      if (hasInput && this.#scheduler.hasRoom) continue;
      await this.#resolvers!.wait(left);
      hasWaited = true;
    }
  }

  /** Once no batch is on its way: lets go of all memory but the state of the entry that is half read. */
  async suspend(): Promise<undefined> {
    this.#dismissResolvers();
    this.#scanner.suspend();
    this.#scheduler.freeBuffers();
    await this.#pack.suspend();
  }

  /** Once every object has its id: makes the pack whole, checks it against the repository, and indexes it. */
  async seal(tips: string[], refIds: string[]): Promise<SealedPack> {
    const pack = this.#pack;
    const { setup, entries, ids, repository } = pack;
    const { total, position } = this.#scanner;
    this.#scheduler.freeBuffers();
    repository.refresh();
    await compareDuplicates(pack);
    const checksum = (await completeThinPack(pack, position - ids.idLength)) ?? this.#scanner.checksum;

    const index = new IndexWriter(setup.indexFd, setup.objectFormat, entries.count);
    const existing = new ExistingEntries(pack, total);
    for await (const group of sortEntries(pack, pack.plan.sortBytes)) {
      index.add(group);
      await existing.findAmong(group);
    }
    await index.finish(checksum, pack.pacer);
    await existing.compare();

    const warnings = this.#warnings.slice(0, MAX_WARNINGS);
    if (this.#warnings.length > MAX_WARNINGS) warnings.push('further warnings are left out');
    const tipTypes = await typesOfTips(pack, tips);
    const reach = await findBoundary(pack, tips, tipTypes);
    if (reach) reach.boundary = await withoutReachable(pack, reach.boundary, tips, refIds);
    const connectivity = reach && this.#report(reach);
    const found = { objects: total, warnings, lfsDigests: this.#lfsDigests, tipTypes, connectivity };
    return { checksum: checksum.toString('hex'), ...found };
  }

  async trace(tips: string[], incomplete: string[]): Promise<Connectivity> {
    return this.#report(await traceTips(this.#pack, tips, incomplete));
  }

  /** See `Connectivity.boundary`. */
  boundarySlice(number: number): Uint8Array {
    const { ids } = this.#pack;
    const [rows, start] = [this.#boundary!, number * BOUNDARY_SLICE];
    const count = Math.min(BOUNDARY_SLICE, rows.length - start);
    const lineLength = 2 * ids.idLength + 1;
    const lines = Buffer.alloc(count * lineLength, '\n');
    for (let line = 0; line < count; line++)
      lines.write(ids.hex(rows.at(start + line)), line * lineLength, 'latin1');
    return lines;
  }

  close(): void {
    this.#dismissResolvers();
    this.#scanner.close();
    this.#scheduler.freeBuffers();
    this.#pack.close();
  }

  #resume({ plan, ports }: Burst): void {
    const { setup, pacer } = this.#pack;
    this.#resolvers =
      ports.length > 0 ? new RemoteResolvers(ports) : new LocalResolver(setup, plan.cacheBytes, pacer);
    this.#pack.resume(plan);
    this.#scheduler.resume(plan);
    this.#scanner.resume();
  }

  #dismissResolvers(): void {
    this.#resolvers?.close();
    this.#resolvers = undefined;
  }

  /** Takes the resolvers' results, scans on while there is room for more batches, and sends those. */
  async #round(upTo: number, ended: boolean): Promise<StepOutput> {
    const [graph, scanner, scheduler, resolvers] = [
      this.#graph,
      this.#scanner,
      this.#scheduler,
      this.#resolvers!,
    ];
    for (const batch of resolvers.take()) await this.#absorb(batch);
    graph.scheduleReady();
    await this.#scan(Math.min(upTo, scanner.position + ROUND_BYTES));
    await graph.borrowWanted();
    graph.scheduleReady();
    graph.scheduleBacklog();

    const { total, scanned, position } = scanner;
    const allScanned = ended && position === upTo;
    if (allScanned && scanner.state !== 'done') throw corrupt(position, 'it is cut short');
    if (allScanned && scheduler.isIdle && graph.resolved < total) {
      await graph.borrowMissing();
      graph.scheduleReady();
    }
    for (const batch of scheduler.takeBatches()) await resolvers.send(batch);
    const complete = allScanned && graph.resolved === total;
    return { position, total, scanned, resolved: graph.resolved, isIdle: scheduler.isIdle, complete };
  }

  #report({ boundary, unconnected }: Reach): Connectivity {
    this.#boundary = boundary;
    return {
      boundary: this.boundarySlice(0),
      slices: Math.ceil(boundary.length / BOUNDARY_SLICE),
      unconnected,
    };
  }

  async #scan(upTo: number): Promise<void> {
    const scanner = this.#scanner;
    while (scanner.position < upTo && this.#scheduler.hasRoom) {
      const bytes = slice.subarray(0, upTo - scanner.position);
      readFully(this.#pack.setup.packFd, scanner.position, bytes);
      scanner.scan(bytes);
      await this.#pack.pacer.pause();
    }
  }

  async #absorb(batch: ResolvedBatch): Promise<void> {
    const { ids, entries, setup, pacer } = this.#pack;
    const { idLength } = ids;
    this.#identify(new DataView(batch.buffer, 0, batch.count * (4 + idLength)));
    for (const links of readLinks(batch.links, idLength)) {
      this.#noteLinks(links);
      checkLinkCount(setup, ids.count - entries.count);
      await pacer.pause();
    }
    free(batch.links.bytes.buffer);

    this.#pack.hasMalformed ||= batch.malformed;
    if (this.#warnings.length <= MAX_WARNINGS) this.#warnings.push(...batch.warnings);
    for (const digest of batch.lfsDigests) this.#lfsDigests?.push(digest);
    if (this.#lfsDigests && this.#lfsDigests.length > MOST_LFS_DIGESTS) this.#lfsDigests = undefined;
    this.#scheduler.finished(batch);
  }

  #identify(results: DataView): void {
    for (let at = 0; at < results.byteLength; at += 4 + this.#pack.ids.idLength)
      this.#graph.identify(results.getInt32(at, true), results, at + 4);
  }

  #noteLinks(links: DataView): void {
    const { ids } = this.#pack;
    for (let at = 0; at < links.byteLength; at += ids.idLength + 1) {
      const row = ids.rowOf(links, at);
      const [uses, use] = [ids.uses.get(row), 1 << links.getUint8(at + ids.idLength)];
      // Writing would send an unchanged page to disk again.
      if (!(uses & use)) ids.uses.set(row, uses | use);
    }
  }
}
