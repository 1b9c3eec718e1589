import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, readdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { z } from 'zod';
import { MiB } from '../../../schemas/units.ts';
import type { ByteReader } from '../../base/system/byte-reader.ts';
import { ignoreMissing, renameDurably, syncPath, writeFileDurably } from '../../base/system/files.ts';

const BodyInfo = z.object({
  /** Of the repository on the server. */
  url: z.string(),
  /** Equal for two bodies that make the same push. */
  key: z.string(),
  length: z.int(),
  /** Its name on the server. */
  upload: z.string().optional(),
});
export type BodyInfo = z.infer<typeof BodyInfo>;

/** All that one checkout has saved: one push of history at a time, and the LFS objects that go before it. */
export class SavedBodies {
  readonly ofHistory: SavedBody;
  readonly #objectsFolder: string;

  constructor(stateDir: string) {
    this.ofHistory = new SavedBody(stateDir);
    this.#objectsFolder = `${stateDir}-lfs`;
  }

  ofObject(digest: string): SavedBody {
    return new SavedBody(join(this.#objectsFolder, digest));
  }

  async all(): Promise<SavedBody[]> {
    const digests = (await readdir(this.#objectsFolder).catch(ignoreMissing)) ?? [];
    return [this.ofHistory, ...digests.map((digest) => this.ofObject(digest))];
  }
}

/** The body of a request, kept in the checkout until the server has taken it. */
export class SavedBody {
  readonly path: string;
  readonly #folder: string;
  readonly #infoPath: string;

  constructor(folder: string) {
    this.#folder = folder;
    this.path = join(folder, 'body');
    this.#infoPath = join(folder, 'label.json');
  }

  async readInfo(): Promise<BodyInfo | undefined> {
    try {
      const info = BodyInfo.parse(JSON.parse(await readFile(this.#infoPath, 'utf8')));
      return (await stat(this.path)).size === info.length ? info : undefined;
    } catch {
      return undefined;
    }
  }

  writeInfo(info: BodyInfo): Promise<void> {
    return writeFileDurably(this.#infoPath, JSON.stringify(info));
  }

  /** Writes a body beside the present one. */
  async draft(body: ByteReader): Promise<{ digest: string; length: number }> {
    await mkdir(this.#folder, { recursive: true });
    const hash = createHash('sha256');
    let length = 0;
    async function* hashed(): AsyncGenerator<Buffer> {
      for await (const chunk of body) {
        hash.update(chunk);
        length += chunk.length;
        yield chunk;
      }
    }
    await pipeline(hashed, createWriteStream(`${this.path}.new`, { highWaterMark: MiB }));
    return { digest: hash.digest('hex'), length };
  }

  async adoptDraft(info: BodyInfo): Promise<void> {
    await rm(this.#infoPath, { force: true });
    await syncPath(`${this.path}.new`);
    await renameDurably(`${this.path}.new`, this.path);
    await this.writeInfo(info);
  }

  dropDraft(): Promise<void> {
    return rm(`${this.path}.new`, { force: true });
  }

  remove(): Promise<void> {
    return rm(this.#folder, { recursive: true, force: true });
  }
}
