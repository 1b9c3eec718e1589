import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { PackIndexer, type PackRequest } from '../../../../../daemon/backends/git/pack/indexer.ts';
import { ByteReader } from '../../../../../daemon/base/system/byte-reader.ts';
import { createLog } from '../../../../../daemon/base/system/log.ts';
import { GiB, MiB } from '../../../../../schemas/units.ts';
import { atEnd, listFiles, tempFolder } from '../../../../support/fixtures.ts';
import { attempt, run } from '../../../../support/run.ts';
import { type Format, type GitObject, whole, writePack } from './pack-writer.ts';

const root = tempFolder();
const indexer = new PackIndexer({ gitPath: 'git', log: createLog('silent'), lingerMs: 0 });
atEnd(() => indexer.close());

export const limits = {
  max_request_body_size: 100 * GiB,
  max_push_expanded_size: 2048 * GiB,
  max_push_objects: 50_000_000,
  max_push_refs: 1_000_000,
};

/** So small a grant that objects of a few kilobytes, and the tables, spill to disk. */
export const TINY_MEMORY = 1;

type Options = Partial<Omit<PackRequest, 'tips'>> & {
  tips?: { id: string }[];
  pieces?: Buffer[];
  memoryBytes?: number;
};

/** A bare repository that takes packs through our indexer, and through git's. */
export class Repo {
  readonly dir = mkdtempSync(join(root, 'repo-'));
  readonly format: Format;
  /** Of the last call to `index`. */
  quarantine = '';

  constructor(format: Format = 'sha1') {
    this.format = format;
    for (const folder of ['objects/pack', 'objects/info', 'refs/tags']) {
      mkdirSync(join(this.dir, folder), { recursive: true });
    }
    writeFileSync(join(this.dir, 'HEAD'), 'ref: refs/heads/main\n');
    const config = `[core]\nrepositoryformatversion=1\nbare=true\nfsync=none\n[extensions]\nobjectformat=${format}\n`;
    writeFileSync(join(this.dir, 'config'), config);
  }

  git = (args: string[], input?: string | Buffer) => run('git', ['--git-dir', this.dir, ...args], { input });

  addLoose(...objects: GitObject[]) {
    for (const { id, type, content } of objects) {
      const folder = join(this.dir, 'objects', id.slice(0, 2));
      mkdirSync(folder, { recursive: true });
      const header = Buffer.from(`${type} ${content.length}\0`);
      writeFileSync(join(folder, id.slice(2)), deflateSync(Buffer.concat([header, content])));
    }
  }

  addPack = (pack: Buffer, ...flags: string[]) => this.git(['index-pack', '--stdin', ...flags], pack);
  addPacked = (...objects: GitObject[]) => this.addPack(writePack(this.format, objects.map(whole)));
  addRef = ({ id }: { id: string }) => writeFileSync(join(this.dir, 'refs/tags', `at-${id}`), `${id}\n`);

  /** With `pieces`, each reaches the scanner by itself, and the tables go to disk in between. */
  async index(
    pack: Buffer,
    { tips = [], pieces = [pack], memoryBytes = 64 * MiB, ...options }: Options = {},
  ) {
    const quarantineDir = (this.quarantine = this.#newObjectFolder());
    let onScanned = () => {};
    async function* upload() {
      for (const piece of pieces) {
        const scanned = new Promise<void>((resolve) => (onScanned = resolve));
        yield piece;
        // The indexer peeks at the header before it starts.
        if (piece.byteOffset - pack.byteOffset >= 12) await scanned;
      }
    }
    const result = await indexer.index({
      source: new ByteReader(upload()),
      gitDir: this.dir,
      quarantineDir,
      objectFormat: this.format,
      tips: tips.map(({ id }) => id),
      readRefIds: async () =>
        readdirSync(join(this.dir, 'refs/tags')).map((name) => name.slice('at-'.length)),
      limits,
      declaredSize: undefined,
      memory: { amount: memoryBytes, isWanted: false, giveBack() {} },
      takeMemory: async () => memoryBytes,
      checkDisk: async () => {},
      signal: new AbortController().signal,
      onProgress: () => onScanned(),
      ...options,
    });
    const names = result.packName ? ['idx', 'pack'].map((ending) => `pack/${result.packName}.${ending}`) : [];
    assert.deepEqual(listFiles(quarantineDir), ['pack', ...names]);
    const [index, stored] = names.map((name) => readFileSync(join(quarantineDir, name)));
    return { ...result, index, stored };
  }

  indexObjects = (objects: GitObject[], options?: Options) =>
    this.index(writePack(this.format, objects.map(whole)), options);

  /** Git's index of a pack, or its complaint. Only a `thin` pack may use the repository's objects. */
  async indexByGit(pack: Buffer, { thin = false } = {}) {
    const folder = this.#newObjectFolder();
    const [packPath, indexPath] = ['git.pack', 'git.idx'].map((name) => join(folder, name));
    if (!thin) writeFileSync(packPath, pack);
    const args = ['--git-dir', this.dir, 'index-pack', ...(thin ? ['--stdin', '--fix-thin'] : []), packPath];
    const { code, stderr } = await attempt('git', args, { input: thin ? pack : undefined });
    return code === 0 ? { index: readFileSync(indexPath) } : { complaint: stderr };
  }

  /** Indexes a pack, and checks that git finds the stored pack whole and makes the same index of it. */
  async indexLikeGit(pack: Buffer, options?: Options) {
    const ours = await this.index(pack, options);
    const { index, complaint } = await this.indexByGit(ours.stored ?? pack);
    assert.equal(complaint, undefined);
    if (ours.objects > 0) assert.ok(index!.equals(ours.index), "the index differs from git's");
    return ours;
  }

  /** Whether git, given the last pack, can walk from the object to the refs. */
  async isConnected({ id }: { id: string }) {
    const args = ['--git-dir', this.dir, 'rev-list', '--objects', '--quiet', id, '--not', '--all'];
    return (
      (await attempt('git', args, { env: { GIT_ALTERNATE_OBJECT_DIRECTORIES: this.quarantine } })).code === 0
    );
  }

  #newObjectFolder() {
    const folder = mkdtempSync(join(this.dir, 'incoming-'));
    mkdirSync(join(folder, 'pack'));
    return folder;
  }
}
