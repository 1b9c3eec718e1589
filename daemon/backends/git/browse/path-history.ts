import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { forEachPaced } from '../../../base/system/pace.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { countBelow, type Selection } from './commit-graph.ts';
import type { Diffs } from './diffs.ts';
import { FILE_STATUSES, PLAIN_LOG, readFileStatuses } from './log-output.ts';
import { isPlainPath } from './object-formats.ts';
import { type Processes, records, type Source } from './processes.ts';
import type { Snapshot } from './snapshots.ts';

const MEMORY = 16 * 2 ** 20;

/** The commits that change one name, newest first, and those of them that add a file of that name. */
interface Walk {
  ids: string[];
  additions: Set<string>;
}

/** Which commits wrote a file, or each of its lines. git has to walk the history for both. */
export class PathHistory {
  readonly #processes: Processes;
  readonly #diffs: Diffs;
  readonly #walks = new LRUCache<string, Walk & { isWhole: boolean }>({
    maxSize: MEMORY,
    sizeCalculation: ({ ids }) => 300 + 100 * ids.length,
  });

  constructor(processes: Processes, diffs: Diffs) {
    this.#processes = processes;
    this.#diffs = diffs;
  }

  /**
   * The selected commits that change `path`, newest first: `wanted` at most. `git log --follow` would
   * compare every commit of every merged branch, so we walk for one name at a time and merge the walks.
   */
  async log(
    { source, graph }: Snapshot,
    selection: Selection,
    path: Bytes,
    wanted: number,
  ): Promise<string[]> {
    const selected = graph.select(selection);
    if (selected.length === 0 || !isPlainPath(path)) return [];
    const bounds = [...(selection.excluded ?? [])];
    if (selection.oldest !== undefined)
      for (const parent of graph.parentsOf(selection.oldest)) bounds.push(parent);
    const excluded = graph.idsOf(bounds).map((id) => `^${id}`);
    // With `oldest`, git also gives commits that do not descend from it.
    const enough = selection.oldest === undefined ? wanted : Infinity;
    const walks = new Map<string, Walk & { name: Bytes; next: number }>();
    const follow = async (heads: string[], name: Bytes): Promise<void> => {
      const key = `${heads.join()} ${name}`;
      if (walks.has(key)) return;
      walks.set(key, { ...(await this.#walk(source, [...heads, ...excluded], name, enough)), name, next: 0 });
    };
    const nextOf = ({ ids, next }: Walk & { next: number }): number => graph.ids.find(ids[next] ?? '');

    await follow(graph.idsOf(graph.headsOf(selected)), path);
    const found = new Set<string>();
    while (found.size < wanted) {
      const walk = [...walks.values()].reduce((one, other) => (nextOf(other) > nextOf(one) ? other : one));
      const commit = nextOf(walk);
      if (commit < 0) break;
      const head = walk.ids[walk.next++]!;
      if (selected[countBelow(selected, commit)] === commit) found.add(head);
      if (!walk.additions.has(head)) continue;
      const [base = null] = graph.idsOf(graph.parentsOf(commit, 1));
      const arrival = await this.#diffs.arrivalOf(source, { base, head }, walk.name);
      if (arrival) await follow([base!], arrival.before!.path);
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
      const ids = Array<string>(runs.reduce((sum, { count }) => sum + count, 0));
      await forEachPaced(runs, ({ id, first, count }) => ids.fill(id, first - 1, first - 1 + count));
      return ids;
    });
  }

  async #walk(source: Source, revisions: string[], path: Bytes, wanted: number): Promise<Walk> {
    const input = `${revisions.join('\n')}\n`;
    const key = createHash('sha256').update(`${source.identity}\0${input}\0${path}`).digest('hex');
    const known = this.#walks.get(key);
    if (known && (known.isWhole || known.ids.length >= wanted)) return known;
    const args = [...PLAIN_LOG, '--format=%H', ...FILE_STATUSES];
    if (wanted < 2 ** 31) args.push(`--max-count=${wanted}`);
    const walk: Walk = { ids: [], additions: new Set() };
    await this.#processes.work(source, { args, input, paths: [path] }, (output) =>
      readFileStatuses(
        output,
        (id) => walk.ids.push(id),
        (status, file) => {
          if (status === 'A' && file === path) walk.additions.add(walk.ids.at(-1)!);
        },
      ),
    );
    this.#walks.set(key, { ...walk, isWhole: walk.ids.length < wanted });
    return walk;
  }
}
