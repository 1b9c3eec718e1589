import { LRUCache } from 'lru-cache';
import { AppError } from '../../../../schemas/errors.ts';
import { mapPaced } from '../../../base/system/pace.ts';
import type { Bytes, RawEntry } from '../../../vcs/contract/history.ts';
import type { Commits } from './commits.ts';
import { kindOf, parseTree, toEntry, type TreeItem } from './object-formats.ts';
import type { Objects } from './objects.ts';
import { type Processes, records, type Source } from './processes.ts';

/** A larger file gets a process of its own. */
const SMALL_FILE = 2 ** 20;
/** About a million names in one folder. */
const LARGEST_TREE = 64 * 2 ** 20;

const within = (folder: Bytes, name: Bytes): Bytes => (folder === '' ? name : `${folder}/${name}`);

/** The folders and files of commits. */
export class Files {
  readonly #processes: Processes;
  readonly #objects: Objects;
  readonly #commits: Commits;
  /** By the id of `.gitmodules`. */
  readonly #submodules = new LRUCache<string, Map<Bytes, Bytes>>({ maxSize: 4 * SMALL_FILE });

  constructor(processes: Processes, objects: Objects, commits: Commits) {
    this.#processes = processes;
    this.#objects = objects;
    this.#commits = commits;
  }

  async rootOf(source: Source, commit: string): Promise<string> {
    return (await this.#commits.read(source, [commit], 0))[0]!.tree;
  }

  async entry(source: Source, commit: string, path: Bytes): Promise<RawEntry | undefined> {
    const item = await this.#find(source, commit, path);
    return item && toEntry(path, item);
  }

  async list(source: Source, commit: string, folder: Bytes): Promise<RawEntry[]> {
    const items = await this.#itemsOf(source, await this.#find(source, commit, folder));
    return mapPaced(items, (item) => toEntry(within(folder, item.name), item));
  }

  async *walk(source: Source, commit: string, folder: Bytes): AsyncGenerator<RawEntry[]> {
    const tree = await this.#find(source, commit, folder);
    if (!tree || kindOf(tree.mode) !== 'folder') return;
    const output = this.#processes.stream(source, { args: ['ls-tree', '-r', '-z', '--full-tree', tree.id] });
    for await (const batch of records(output, '\0'))
      yield await mapPaced(batch, (record) => {
        const tab = record.indexOf('\t');
        const [mode = '', , id = ''] = record.slice(0, tab).split(' ');
        return toEntry(within(folder, record.slice(tab + 1)), { mode, id });
      });
  }

  async sizes(source: Source, blobs: string[]): Promise<number[]> {
    return (await this.#objects.info(source, blobs)).map((info, index) => {
      if (info?.type === 'blob') return info.size;
      throw new AppError('not_found', `there is no file with the id ${blobs[index]}`);
    });
  }

  async *read(source: Source, blob: string): AsyncGenerator<Buffer> {
    const [size = 0] = await this.sizes(source, [blob]);
    if (size === 0) return;
    if (size <= SMALL_FILE) return yield* await this.#objects.contents(source, [blob], size);
    // Below this threshold git unpacks the whole file into memory.
    const args = ['-c', `core.bigFileThreshold=${SMALL_FILE}`, 'cat-file', 'blob', blob];
    yield* this.#processes.stream(source, { args });
  }

  async submodules(source: Source, commit: string): Promise<Map<Bytes, Bytes>> {
    const file = await this.entry(source, commit, '.gitmodules');
    if (file?.kind !== 'file' && file?.kind !== 'executable') return new Map();
    const known = this.#submodules.get(file.contentId);
    if (known) return new Map(known);
    const [size = 0] = await this.sizes(source, [file.contentId]);
    if (size > SMALL_FILE) return new Map();
    const args = ['config', '--no-includes', '--null', '--list', `--blob=${file.contentId}`];
    const urls = await this.#processes.work(source, { args }, readSubmodules);
    this.#submodules.set(file.contentId, urls, { size: size + 500 });
    return new Map(urls);
  }

  async #find(source: Source, commit: string, path: Bytes): Promise<TreeItem | undefined> {
    let item: TreeItem | undefined = { mode: '40000', name: '', id: await this.rootOf(source, commit) };
    for (const name of path === '' ? [] : path.split('/')) [item] = await this.#itemsOf(source, item, name);
    return item;
  }

  async #itemsOf(source: Source, tree: TreeItem | undefined, only?: Bytes): Promise<TreeItem[]> {
    if (!tree || kindOf(tree.mode) !== 'folder') return [];
    const [content] = await this.#objects.contents(source, [tree.id], LARGEST_TREE);
    if (content!.length < LARGEST_TREE) return parseTree(content!, tree.id.length / 2, only);
    throw new AppError('limit_exceeded', 'this folder holds too many files to show');
  }
}

/** Each record is `submodule.name.key`, a line feed, and the value. */
async function readSubmodules(output: AsyncIterable<Buffer>): Promise<Map<Bytes, Bytes>> {
  const values = { path: new Map<Bytes, Bytes>(), url: new Map<Bytes, Bytes>() };
  try {
    for await (const batch of records(output, '\0'))
      for (const record of batch) {
        const [, name = '', key, value = ''] = /^submodule\.([^\n]*)\.(path|url)\n(.*)$/s.exec(record) ?? [];
        if (key === 'path' || key === 'url') values[key].set(name, value);
      }
  } catch (error) {
    // git stops at a malformed line; what came before it still holds.
    if (!String(error).includes('bad config line')) throw error;
  }
  const urls = new Map<Bytes, Bytes>();
  for (const [name, path] of values.path) if (values.url.has(name)) urls.set(path, values.url.get(name)!);
  return urls;
}
