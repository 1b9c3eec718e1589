import { keyOf, type RawWrite } from '../../../base/store/tables.ts';
import { forEachPaced } from '../../../base/system/pace.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { folderOf, type RepoRecord } from '../../../model/repos/records.ts';
import type { Update } from '../files/installer.ts';
import { type FileRecord, isSameVersion, type Manifest } from '../files/manifest.ts';
import { decodeWrites, type Entry, valueIn } from '../log/entry.ts';

/** What some entries in a row do to the store and to the folders. */
export class Updates {
  readonly entries: Entry[] = [];
  readonly writes: RawWrite[] = [];
  /** By repository, and then by key in the manifest. */
  readonly files = new Map<number, Map<string, Update>>();
  /** Folders that are made, moved or erased, by repository. Undefined stands for no folder. */
  readonly moves = new Map<number, { from: string | undefined; to: string | undefined }>();
  /** What has to be fetched, or more if files are shared or are soon replaced. */
  newBytes = 0;
  readonly #catalog: Catalog;
  readonly #manifest: Manifest;

  constructor(catalog: Catalog, manifest: Manifest) {
    this.#catalog = catalog;
    this.#manifest = manifest;
  }

  /** Add no more once there are `moves`: the next entries mean the new places. */
  async add(entry: Entry): Promise<void> {
    this.entries.push(entry);
    await forEachPaced(decodeWrites(entry.bytes), (write) => {
      this.writes.push(write);
      if (write[0] === 'repos') this.#noteRepo(Number(keyOf(write)), valueIn<RepoRecord>(write));
      else this.#noteFile(write);
    });
  }

  #noteRepo(id: number, after: RepoRecord | undefined): void {
    const before = this.#catalog.repos.get(id);
    const [from, to] = [before && folderOf(before), after && folderOf(after)];
    if (from === to) this.moves.delete(id);
    else this.moves.set(id, { from, to });
  }

  #noteFile(write: RawWrite): void {
    const target = this.#manifest.targetOf(write);
    if (!target) return;
    const updates = this.files.get(target.repoId) ?? new Map<string, Update>();
    this.files.set(target.repoId, updates);
    const [file, earlier] = [valueIn<FileRecord>(write), updates.get(target.key)];
    const path = (file ?? earlier ?? target.before)?.path;
    let startsWith = file?.type === 'file' ? file.appendedTo : undefined;
    if (file?.type === 'file') this.newBytes += file.size - (startsWith?.size ?? 0);
    // Several appends in a row start with the version that the first of them does.
    if (startsWith && earlier)
      startsWith =
        earlier.file?.type === 'file' && isSameVersion(earlier.file, startsWith)
          ? earlier.startsWith
          : undefined;
    if (path !== undefined) updates.set(target.key, { path, file, startsWith });
  }
}
