import { findBoundary, traceTips, typesOfTips } from './connectivity.ts';
import { compareDuplicates, compareWithRepository } from './collisions.ts';
import { DeltaGraph } from './delta-graph.ts';
import { writeFully } from './file-io.ts';
import { MAX_WARNINGS } from './findings.ts';
import { corrupt } from './format.ts';
import { IncomingPack } from './incoming-pack.ts';
import { sortEntries, writeIndex } from './index-format.ts';
import { free, tooManyLinks, viewOf } from './memory.ts';
import type { Pacer } from './pacer.ts';
import { PackScanner } from './scanner.ts';
import { Scheduler } from './scheduler.ts';
import type { Connectivity, PackSetup, ResolvedBatch, SealedPack, StepInput, StepOutput } from './tasks.ts';
import { completeThinPack } from './thin-pack.ts';

/** Input between two chances to pause. It can inflate to a thousand times as much. */
const SCAN_SLICE = 128 * 1024;

/** The thread that owns a push: it stores and scans the pack, feeds the resolvers and writes the index. */
export class Intake {
  readonly #pack: IncomingPack;
  readonly #scheduler: Scheduler;
  readonly #graph: DeltaGraph;
  readonly #scanner: PackScanner;
  readonly #warnings: string[] = [];
  /** The part of the present chunk that is not scanned yet. */
  #unscanned: Uint8Array<ArrayBuffer> | undefined;
  #received = 0;

  constructor(setup: PackSetup, pacer: Pacer) {
    this.#pack = new IncomingPack(setup, pacer);
    this.#scheduler = new Scheduler(setup);
    this.#graph = new DeltaGraph(this.#pack, this.#scheduler);
    this.#scanner = new PackScanner(setup, (entry) => {
      this.#graph.add(entry);
      return this.#scheduler.hasRoom;
    });
  }

  /** Takes the next chunk and the resolvers' results, then scans until the input ends or `maxBatches` are in flight. */
  async step({ chunk, ended, resolved }: StepInput): Promise<StepOutput> {
    const graph = this.#graph;
    const scanner = this.#scanner;
    for (const batch of resolved) this.#absorb(batch);
    if (chunk) {
      this.#unscanned = new Uint8Array(chunk.buffer, 0, chunk.length);
      writeFully(this.#pack.setup.packFd, this.#received, this.#unscanned);
      this.#received += chunk.length;
    }
    graph.scheduleReady();
    const spent = await this.#scan();
    await graph.borrowWanted();
    graph.scheduleReady();
    graph.scheduleBacklog();

    const { total, scanned } = scanner;
    const allScanned = ended && !this.#unscanned;
    if (allScanned && scanner.state !== 'done') throw corrupt(scanner.position, 'it is cut short');
    if (allScanned && this.#scheduler.isIdle && graph.resolved < total) {
      await graph.borrowMissing();
      graph.scheduleReady();
    }
    const batches = this.#scheduler.takeBatches(this.#pack.chains);
    const complete = allScanned && graph.resolved === total;
    return { batches, spent, total, scanned, resolved: graph.resolved, complete };
  }

  /** Once every object has its id: makes the pack whole, checks it against the repository, and indexes it. */
  async seal(tips: string[]): Promise<SealedPack> {
    const pack = this.#pack;
    const { setup, entries, ids, repository } = pack;
    const { total, position } = this.#scanner;
    repository.refresh();
    await compareDuplicates(pack);
    const checksum = (await completeThinPack(pack, position - ids.idLength)) ?? this.#scanner.checksum;
    const order = sortEntries(entries, ids);
    writeIndex(setup.indexFd, setup.objectFormat, { entries, ids, order, checksum });
    const sent = entries.count === total ? order : order.filter((entry) => entry < total);
    await compareWithRepository(pack, sent);
    free(order.buffer);

    const warnings = this.#warnings.slice(0, MAX_WARNINGS);
    if (this.#warnings.length > MAX_WARNINGS) warnings.push('further warnings are left out');
    const tipTypes = await typesOfTips(pack, tips);
    const connectivity = await findBoundary(pack, tips, tipTypes);
    return { checksum: checksum.toString('hex'), objects: total, warnings, tipTypes, connectivity };
  }

  trace(tips: string[], incomplete: string[]): Promise<Connectivity> {
    return traceTips(this.#pack, tips, incomplete);
  }

  close(): void {
    this.#scanner.close();
    this.#scheduler.close();
    this.#pack.close();
  }

  /** Returns the chunk's buffer once all of it is scanned. */
  async #scan(): Promise<ArrayBuffer | undefined> {
    while (this.#unscanned && this.#scheduler.hasRoom) {
      const bytes = this.#unscanned;
      const taken = this.#scanner.scan(bytes.subarray(0, SCAN_SLICE));
      this.#unscanned = taken < bytes.length ? bytes.subarray(taken) : undefined;
      if (!this.#unscanned) return bytes.buffer;
      await this.#pack.pacer.pause();
    }
    return undefined;
  }

  #absorb(batch: ResolvedBatch): void {
    const { ids, entries, setup } = this.#pack;
    const { idLength } = ids;
    const results = new DataView(batch.buffer);
    for (let at = 0; at < batch.count * (4 + idLength); at += 4 + idLength) {
      this.#graph.identify(results.getInt32(at, true), results, at + 4);
    }
    const links = viewOf(batch.links);
    for (let at = 0; at < batch.links.length; at += idLength + 1) {
      const row = ids.rowOf(links, at);
      ids.uses[row]! |= 1 << links.getUint8(at + idLength);
    }
    if (ids.count - entries.count > setup.maxLinks) throw tooManyLinks(setup.maxLinks);
    free(batch.links.buffer);

    this.#pack.hasMalformed ||= batch.malformed;
    if (this.#warnings.length <= MAX_WARNINGS) this.#warnings.push(...batch.warnings);
    this.#scheduler.finished(batch);
  }
}
