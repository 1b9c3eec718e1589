import { type ChildProcess, spawn } from 'node:child_process';
import type { Duplex } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { AppError } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { Budget, Share } from '../../../base/system/budget.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import { childEnvironment } from '../../../base/system/program.ts';
import { readJson } from '../../../base/system/read-json.ts';
import { FORMAT } from './format.ts';
import type { BackendParts } from '../../../vcs/contract/backend.ts';
import type { MemoryQuestion, Message } from './tasks.ts';

export const WITH_EXTENSION = `--config=extensions.faliro=${fileURLToPath(new URL('../extension', import.meta.url))}`;
const GRACE_MS = 2000;
const KEPT_STDERR = 4096;

/** A frame is a type byte, a big-endian uint32 length and a payload. */
const FRAME_HEADER = 5;
const JSON_FRAME = 'J'.charCodeAt(0);

/** A task that holds no more than this counts as small. */
export const SMALL_TASK_BYTES = 64 * MiB;

export class ProcessEnded extends Error {}

/** One `hg faliro-serve`, reached through an inherited socket pair, which needs no path. */
export class HgProcess {
  /** Says how it ended. */
  readonly exited: Promise<string>;
  readonly #child: ChildProcess;
  readonly #socket: Duplex;
  readonly #input: ByteReader;
  readonly #memory: Budget;
  /** Of the present task. It ends with the task, or with the process. */
  #held: { share: Share; claimed: number; end(): void } | undefined;
  #hasExited = false;
  #stderr = '';

  constructor({ settings, scratchDir, memory }: Pick<BackendParts, 'settings' | 'scratchDir' | 'memory'>) {
    this.#memory = memory;
    // In `/`, hg finds no enclosing repository whose settings it would read.
    const args = ['--cwd', '/', WITH_EXTENSION, 'faliro-serve', JSON.stringify(FORMAT), settings.hgencoding];
    this.#child = spawn(settings.hg_path, args, {
      env: childEnvironment({
        HGRCPATH: settings.hg_config,
        HGPLAIN: '1',
        HGENCODING: 'utf-8',
        TMPDIR: scratchDir,
      }),
      // The process ends when its standard input closes, and so even if the daemon is killed.
      stdio: ['pipe', 'ignore', 'pipe', 'pipe'],
      // Out of reach of Ctrl-C, after which the daemon still lets pushes finish.
      detached: true,
    });
    this.exited = new Promise((resolve) => {
      this.#child.on('error', (error) => resolve(error.message));
      this.#child.on('exit', (code, signal) => resolve(signal ?? `exit code ${code}`));
    });
    void this.exited.then(() => {
      this.#hasExited = true;
      this.#giveMemoryBack();
    });
    this.#child.stderr?.on('data', (chunk: Buffer) => {
      this.#stderr = (this.#stderr + chunk.toString()).slice(-KEPT_STDERR);
    });
    this.#socket = this.#child.stdio[3] as Duplex;
    // The next `receive` reports it.
    this.#socket.on('error', () => {});
    this.#input = new ByteReader(this.#socket);
  }

  send(message: unknown): void {
    const payload = Buffer.from(JSON.stringify(message));
    const header = Buffer.alloc(FRAME_HEADER, JSON_FRAME);
    header.writeUInt32BE(payload.length, 1);
    this.#socket.write(Buffer.concat([header, payload]));
  }

  /** Waits until the task, present or next, holds this much of `push_memory`, or all that one task can. */
  async holdMemory(bytes: number, caller = 'Mercurial', signal?: AbortSignal): Promise<void> {
    if (this.#hasExited || bytes <= (this.#held?.claimed ?? 0)) return;
    let end = (): void => {};
    this.#held ??= {
      share: this.#memory.shareUntil(caller, new Promise<void>((resolve) => (end = resolve))),
      claimed: 0,
      end,
    };
    this.#held.claimed = bytes;
    await this.#held.share
      .take({ least: bytes, isSmall: bytes <= SMALL_TASK_BYTES }, signal)
      .catch((error: unknown) => {
        // The next `receive` reports that.
        if (!this.#hasExited) throw error;
      });
  }

  /**
   * Throws ProcessEnded, once the process is gone, if there will be no more messages. `hold` meets its requests for
   * memory, and fails the task by throwing an AppError.
   */
  async receive(hold = (bytes: number): Promise<void> => this.holdMemory(bytes)): Promise<Message> {
    for (;;) {
      const header = await this.#take(FRAME_HEADER);
      const payload = await this.#take(header.readUInt32BE(1));
      if (header[0] !== JSON_FRAME) return { kind: 'data', bytes: payload };
      const message = (await readJson(payload)) as Message | MemoryQuestion;
      if (message.kind === 'end') this.#giveMemoryBack();
      if (message.kind !== 'memory') return message;
      try {
        await hold(message.bytes);
        this.send(null);
      } catch (error) {
        if (!(error instanceof AppError)) throw error;
        this.send(error.toData());
      }
    }
  }

  #giveMemoryBack(): void {
    this.#held?.end();
    this.#held = undefined;
  }

  async #take(length: number): Promise<Buffer> {
    const bytes = await this.#input.take(length).catch(() => undefined);
    if (bytes?.length === length) return bytes;
    this.stop();
    const how = await this.exited;
    throw new ProcessEnded(`hg ended (${how})${this.#stderr && `: ${this.#stderr.trim()}`}`);
  }

  /** First lets it unwind and release its locks, then has it end itself and its hooks, then kills it. */
  stop(): void {
    this.#socket.destroy();
    const timers = [
      setTimeout(() => this.#child.stdin?.destroy(), GRACE_MS),
      setTimeout(() => this.#child.kill('SIGKILL'), 2 * GRACE_MS),
    ];
    void this.exited.then(() => {
      timers.forEach(clearTimeout);
      // Something that a hook left running may hold the other end.
      this.#child.stderr?.destroy();
    });
  }
}
