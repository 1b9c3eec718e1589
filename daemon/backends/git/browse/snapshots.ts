import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { AppError } from '../../../../schemas/errors.ts';
import { gitSettings } from '../../../../schemas/settings/git.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import { forEachPaced } from '../../../base/system/pace.ts';
import type { HistoryPlace, Kept } from '../../../vcs/contract/history.ts';
import { KEPT_LARGE_FILES } from '../../../vcs/contract/large-files.ts';
import { identityOf, stampRefs } from '../repo/disk-stamp.ts';
import { gitDirOf } from '../repo/git-program.ts';
import { keptObjects } from '../repo/kept-objects.ts';
import type { CommitGraph } from './commit-graph.ts';
import { GraphBuilder } from './graph-builder.ts';
import type { Objects } from './objects.ts';
import { type Processes, records, type Source } from './processes.ts';
import { RefTable } from './ref-table.ts';

/** A repository's refs at one moment, and the commits that they reach. */
export interface Snapshot {
  source: Source;
  refs: RefTable;
  graph: CommitGraph;
  /** A hash of the refs. */
  version: string;
}

interface Known {
  snapshot: Snapshot;
  /** Only for the snapshot of one repository. Those that build on it compare its `version`. */
  freshness?: { generation: number; mayHaveChanged: () => Promise<boolean> };
}

/** About four million commits. */
const MEMORY = 256 * 2 ** 20;
const MOST_BUILDS = 4;

/** Keeps the snapshots of the repositories that were read last, and brings them up to date. */
export class Snapshots {
  readonly #processes: Processes;
  readonly #objects: Objects;
  readonly #revFilter: string[];
  readonly #builds = new Limiter(MOST_BUILDS);
  readonly #updates = new Map<string, Promise<unknown>>();
  readonly #known = new LRUCache<string, Known>({
    maxSize: MEMORY,
    // One that is larger still must be kept, or each page would build it anew.
    sizeCalculation: ({ snapshot: { graph, refs } }) =>
      Math.min(20_000 + graph.byteLength + refs.byteLength, MEMORY * 0.75),
  });

  constructor(processes: Processes, objects: Objects, revFilter: string[]) {
    this.#revFilter = revFilter;
    this.#processes = processes;
    this.#objects = objects;
  }

  of({ path, generation }: HistoryPlace): Promise<Snapshot> {
    return this.#update(path, async (known) => {
      const { freshness, snapshot: old } = known ?? {};
      if (known && freshness?.generation === generation && !(await freshness.mayHaveChanged())) return known;
      const gitDir = await gitDirOf(path);
      const { mayHaveChanged } = await stampRefs(gitDir);
      const source = { gitDir, identity: await identityOf(gitDir) };
      const snapshot = await this.#read(source, old?.source.identity === source.identity ? old : undefined);
      return { snapshot, freshness: { generation, mayHaveChanged } };
    });
  }

  /** The refs and the log are those of `place`. */
  async ofUnion(place: HistoryPlace, otherPlace: HistoryPlace): Promise<Snapshot> {
    const [own, other] = await Promise.all([this.of(place), this.of(otherPlace)]);
    if (other.graph.ids.count === 0) return own;
    const { idBytes } = other.graph.ids;
    const base = own.graph.ids.count > 0 ? own.graph : undefined;
    if (base && base.ids.idBytes !== idBytes)
      throw new AppError('invalid_input', 'one repository uses SHA-1 and the other SHA-256', {
        field: 'otherRepo',
      });
    const identity = `${own.source.identity} ${other.source.identity}`;
    const version = `${identity} ${own.version} ${other.version}`;
    return this.#update(`${place.path}\0${otherPlace.path}`, async (known) => {
      if (known?.snapshot.version === version) return known;
      const tips = [...other.refs.logTips, ...other.refs.otherTips];
      const builder = new GraphBuilder(idBytes, base);
      await builder.addFrom(other.graph, tips);
      const graph = await builder.finish(own.refs.logTips, [...own.refs.otherTips, ...tips]);
      const source = { gitDir: own.source.gitDir, identity, alternate: join(other.source.gitDir, 'objects') };
      return { snapshot: { source, refs: own.refs, graph, version } };
    });
  }

  /** Reads only the commits that the repository itself lacks. */
  async ofKept(place: HistoryPlace, { pullRequestId, heads }: Kept): Promise<Snapshot> {
    const own = await this.of(place);
    const base = own.graph.ids.count > 0 ? own.graph : undefined;
    const tips = heads.filter((id) => !base || base.ids.find(id) < 0);
    if (tips.length === 0) return own;
    const alternate = keptObjects(own.source.gitDir, pullRequestId);
    const [identity, keptLargeFiles] = [
      `${own.source.identity} ${alternate}`,
      join(alternate, KEPT_LARGE_FILES),
    ];
    const source = { ...own.source, identity, alternate, keptLargeFiles };
    const version = `${source.identity} ${own.version}`;
    return this.#update([place.path, pullRequestId, ...tips].join('\0'), async (known) => {
      if (known?.snapshot.version === version) return known;
      const builder = new GraphBuilder(tips[0]!.length / 2, base);
      await this.#readCommits(source, builder, tips, base);
      const graph = await builder.finish(own.refs.logTips, [...own.refs.otherTips, ...tips]);
      return { snapshot: { source, refs: own.refs, graph, version } };
    });
  }

  /** One at a time for each key, so that requests which arrive together share one build. */
  async #update(key: string, renew: (known?: Known) => Promise<Known>): Promise<Snapshot> {
    const run = async (): Promise<Snapshot> => {
      const known = await renew(this.#known.get(key));
      this.#known.set(key, known);
      return known.snapshot;
    };
    const update = this.#updates.get(key)?.then(run, run) ?? run();
    this.#updates.set(key, update);
    try {
      return await update;
    } finally {
      if (this.#updates.get(key) === update) this.#updates.delete(key);
    }
  }

  async #read(source: Source, old?: Snapshot): Promise<Snapshot> {
    const args = ['for-each-ref', '--format=%(objectname) %(refname) %(HEAD)'];
    const hash = createHash('sha256');
    const listing: string[][] = [];
    for await (const lines of records(this.#processes.stream(source, { args }), '\n')) {
      hash.update(`${lines.join('\n')}\n`, 'latin1');
      listing.push(lines);
    }
    const version = hash.digest('hex');
    if (old?.version === version) return old;

    const base = old && old.graph.ids.count > 0 ? old.graph : undefined;
    const targetOf = (line: string): string => line.slice(0, line.indexOf(' '));
    const builder = new GraphBuilder(targetOf(listing[0]?.[0] ?? '').length / 2 || 20, base);
    const unknown = new Set<string>();
    for (const lines of listing)
      await forEachPaced(lines.map(targetOf), (id) => builder.has(id) || unknown.add(id));
    // git follows tags by itself here, and passes over trees and files.
    if (unknown.size > 0) await this.#readCommits(source, builder, [...unknown], base);

    const refs = new RefTable();
    const logged = await this.#readFiltered(source);
    for (const lines of listing) {
      const others = [...new Set(lines.map(targetOf))].filter((id) => !builder.has(id));
      const commits = await this.#objects.info(source, others, '^{commit}');
      const peeled = new Map(others.map((id, at) => [id, commits[at]?.id]));
      await forEachPaced(lines, (line) => {
        const [target = '', name = '', mark] = line.split(' ');
        const id = peeled.has(target) ? peeled.get(target) : target;
        if (id !== undefined) refs.add(name, id, mark === '*', logged?.has(target));
      });
    }
    return { source, refs, graph: await builder.finish(refs.logTips, refs.otherTips), version };
  }

  /** What the refs that `git_rev_filter` selects point at. The default filter needs no run of git. */
  async #readFiltered(source: Source): Promise<Set<string> | undefined> {
    if (this.#revFilter.join(' ') === gitSettings.git_rev_filter.fallback) return undefined;
    const targets = new Set<string>();
    const output = this.#processes.stream(source, { args: ['rev-parse', ...this.#revFilter] });
    for await (const lines of records(output, '\n')) for (const line of lines) targets.add(line);
    return targets;
  }

  async #readCommits(
    source: Source,
    builder: GraphBuilder,
    tips: string[],
    base?: CommitGraph,
  ): Promise<void> {
    const oldHeads = base?.headsOf(base.select({})).map((head) => `^${base.ids.idOf(head)}`) ?? [];
    // An old head is missing if it was pruned after a forced push.
    const args = ['rev-list', '--timestamp', '--parents', '--ignore-missing', '--stdin'];
    const output = this.#processes.stream(source, { args, input: `${[...tips, ...oldHeads].join('\n')}\n` });
    const read = async (): Promise<void> => {
      for await (const lines of records(output, '\n')) {
        for (const line of lines) {
          const [seconds, id = '', ...parents] = line.split(' ');
          builder.add(id, Number(seconds), parents);
        }
        await setImmediate();
      }
    };
    await (base ? read() : this.#builds.run(read));
  }
}
