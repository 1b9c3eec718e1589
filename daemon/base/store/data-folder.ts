import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { openSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { AppError, systemErrorCode } from '../../../schemas/errors.ts';
import { makeFolder } from '../system/files.ts';
import { type Store, THE_SERVER } from './store.ts';

/** Socket addresses hold about 108 bytes. */
const LONGEST_SOCKET_FOLDER = 70;

/** What lies where in a data folder, and who owns it. */
export class DataFolder {
  readonly path: string;
  readonly storeDir: string;
  readonly scratchDir: string;
  readonly uploadsDir: string;
  readonly keyFile: string;
  readonly firstPasswordFile: string;
  /** Only the daemon's user may enter it, which is all that guards the control socket. */
  readonly #socketDir: string;
  #shortSocketDir: string | undefined;

  constructor(path: string) {
    this.path = path;
    this.storeDir = join(path, 'store');
    this.scratchDir = join(path, 'tmp');
    this.uploadsDir = join(path, 'uploads');
    this.keyFile = join(path, 'instance.key');
    this.firstPasswordFile = join(path, 'admin-password');
    this.#socketDir = join(path, 'run');
  }

  get controlSocket(): string {
    return this.#socket('control');
  }

  /** Of a command that stands in for a stopped daemon. Others must not find it: it may exit in the middle of their calls. */
  get standInSocket(): string {
    return this.#socket('stand-in');
  }

  /** `faliro-ssh` finds it by the same path, without loading this. */
  get opensshSocket(): string {
    return this.#socket('openssh');
  }

  async prepare(): Promise<void> {
    await makeFolder(this.path);
    await makeFolder(this.storeDir, 0o700);
    await makeFolder(this.#socketDir, 0o700);
  }

  /**
   * Becomes the folder's only owner, and clears what the last one left. The store names a socket that
   * its owner listens on, so ownership ends with the process, however that dies. Returns the release.
   */
  async own(store: Store): Promise<() => void> {
    const owner = store.value<string>('owner');
    const taken = new AppError('conflict', `another Faliro process is using ${this.path}`);
    const previous = owner.get();
    if (previous !== undefined && (await answers(this.#socket(previous)))) throw taken;

    const name = `owner-${randomBytes(6).toString('hex')}`;
    const beacon = createServer((socket) => socket.destroy()).unref();
    await once(beacon.listen(this.#socket(name)), 'listening');
    try {
      await store.commit(THE_SERVER, (transaction) => {
        if (owner.get() !== previous) throw taken;
        owner.set(transaction, name);
      });
    } catch (error) {
      beacon.close();
      throw error;
    }
    store.becomeSoleWriter();
    for (const stale of await readdir(this.#socketDir)) {
      if (stale !== name) await rm(join(this.#socketDir, stale), { force: true });
    }
    await rm(this.scratchDir, { recursive: true, force: true });
    await makeFolder(this.scratchDir, 0o700);
    return () => void beacon.close();
  }

  #socket(name: string): string {
    this.#shortSocketDir ??=
      Buffer.byteLength(this.#socketDir) > LONGEST_SOCKET_FOLDER && process.platform === 'linux'
        ? `/proc/self/fd/${openSync(this.#socketDir, 'r')}`
        : this.#socketDir;
    return join(this.#shortSocketDir, name);
  }
}

export async function answers(socketPath: string): Promise<boolean> {
  const socket = connect(socketPath);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    if (['ENOENT', 'ECONNREFUSED'].includes(systemErrorCode(error) ?? '')) return false;
    throw error;
  } finally {
    socket.destroy();
  }
}
