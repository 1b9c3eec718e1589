import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Bytes } from '../../vcs/history.ts';
import { countBelow, type Selection } from './commit-graph.ts';
import type { Diffs } from './diffs.ts';
import { isPlainPath } from './object-formats.ts';
import { type Processes, records, type Source } from './processes.ts';
import type { Snapshot } from './snapshots.ts';

const MEMORY = 16 * 2 ** 20;

/** Which commits wrote a file, or each of its lines. git has to walk the history for both. */
export class PathHistory {
  readonly #processes: Processes;
  readonly #diffs: Diffs;
  readonly #walks = new LRUCache<string, { ids: string[]; isWhole: boolean }>({
    maxSize: MEMORY,
    sizeCalculation: ({ ids }) => 300 + 100 * ids.length,
  });

  constructor(processes: Processes, diffs: Diffs) {
    this.#processes = processes;
    this.#diffs = diffs;
  }

  /**
   * The selected commits that change `path`, newest first: all, or at least `wanted`. `git log --follow` would
   * compare every commit of every merged branch, so we walk to where the path begins, and on from its source.
   */
  async log(
    { source, graph }: Snapshot,
    selection: Selection,
    path: Bytes,
    wanted: number,
  ): Promise<string[]> {
    const selected = graph.select(selection);
    const isSelected = (id: string): boolean => {
      const commit = graph.ids.find(id);
      return selected[countBelow(selected, commit)] === commit;
    };
    const bounds = [...(selection.excluded ?? [])];
    if (selection.oldest !== undefined) bounds.push(...graph.parentsOf(selection.oldest));
    const excluded = bounds.map((commit) => `^${graph.ids.idOf(commit)}`);
    const found = new Set<string>();
    let heads = graph.headsOf(selected).map((commit) => graph.ids.idOf(commit));
    while (heads.length > 0 && isPlainPath(path)) {
      // With `oldest`, git also gives commits that do not descend from it.
      const enough = selection.oldest === undefined ? wanted : Infinity;
      const ids = await this.#walk(source, [...heads, ...excluded], path, enough);
      for (const id of ids) if (isSelected(id)) found.add(id);
      const head = ids.at(-1);
      if (head === undefined || found.size >= wanted) break;
      heads = graph.parentsOf(graph.ids.find(head)).map((parent) => graph.ids.idOf(parent));
      const arrival = await this.#diffs.arrivalOf(source, { base: heads[0] ?? null, head }, path);
      path = arrival?.before?.path ?? path;
    }
    return [...found];
  }

  blame(source: Source, commit: string, path: Bytes): Promise<string[]> {
    const args = ['blame', '--incremental', '--no-textconv', '--no-ignore-revs-file', commit];
    return this.#processes.work(source, { args, paths: [path] }, async (output) => {
      const runs: { id: string; first: number; count: number }[] = [];
      for await (const lines of records(output, '\n'))
        for (const line of lines) {
          const [, id, first, count] = /^([\da-f]{40,64}) \d+ (\d+) (\d+)$/.exec(line) ?? [];
          if (id) runs.push({ id, first: Number(first), count: Number(count) });
        }
      runs.sort((one, other) => one.first - other.first);
      return runs.flatMap(({ id, count }) => Array<string>(count).fill(id));
    });
  }

  async #walk(source: Source, revisions: string[], path: Bytes, wanted: number): Promise<string[]> {
    const input = `${revisions.join('\n')}\n`;
    const key = createHash('sha256').update(`${source.identity}\0${input}\0${path}`).digest('hex');
    const known = this.#walks.get(key);
    if (known && (known.isWhole || known.ids.length >= wanted)) return known.ids;
    const args = ['rev-list', '--remove-empty', '--stdin'];
    if (wanted < 2 ** 31) args.push(`--max-count=${wanted}`);
    const ids = await this.#processes.work(source, { args, input, paths: [path] }, async (output) => {
      const batches: string[][] = [];
      for await (const batch of records(output, '\n')) batches.push(batch);
      return batches.flat();
    });
    this.#walks.set(key, { ids, isWhole: ids.length < wanted });
    return ids;
  }
}
