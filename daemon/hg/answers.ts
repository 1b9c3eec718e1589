import type { Settings } from '../../schemas/settings/index.ts';
import type { ByteReader } from '../system/byte-reader.ts';
import type { Visit } from '../vcs/backend.ts';
import { isDownload, isWrite, pullStepOf, type WireCommand } from './command.ts';
import { readLargefiles } from './largefiles.ts';
import type { Answer } from './replies.ts';
import type { Reads } from './serve-read.ts';
import type { Writes } from './serve-write.ts';
import type { WireTask } from './tasks.ts';

export interface Client {
  transport: WireTask['call']['transport'];
  address: string;
  /** What the client sends after the arguments. */
  upload: ByteReader;
}

/** Answers wire commands, whichever way they came. */
export class Answers {
  readonly #settings: Settings;
  readonly #reads: Reads;
  readonly #writes: Writes;

  constructor(settings: Settings, reads: Reads, writes: Writes) {
    this.#settings = settings;
    this.#reads = reads;
    this.#writes = writes;
  }

  async answer(command: WireCommand, visit: Visit, { transport, address, upload }: Client): Promise<Answer> {
    const client = [address, visit.username ?? ''].map(encodeURIComponent);
    const task: WireTask = {
      path: visit.repo.path,
      call: {
        transport,
        command: command.name,
        args: [...command.args],
        commandsRun: [...new Set([command.name, ...command.batched])],
        clientCapabilities: command.clientCapabilities,
        clientUrl: `remote:${transport}:${client.join(':')}`,
      },
      hooks: { env: visit.hookEnv, entries: visit.rules.hgrcHooks(), timeoutMs: this.#settings.hook_timeout },
    };
    if (isWrite(command)) return this.#writes.serve(upload, command, visit, task);
    visit.rules.admitQuery();
    const largefiles = await readLargefiles(command, visit.repo.path);
    if (largefiles) return largefiles;
    return isDownload(command)
      ? this.#reads.download(task, visit, await visit.rules.beginPullStep(pullStepOf(command)))
      : this.#reads.query(task, visit);
  }
}
