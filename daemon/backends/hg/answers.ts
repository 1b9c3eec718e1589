import type { Settings } from '../../../schemas/settings/index.ts';
import type { ByteReader } from '../../base/system/byte-reader.ts';
import type { RepoRequest } from '../../vcs/contract/backend.ts';
import { clientUrlOf, type WireTask } from './process/tasks.ts';
import { isDownload, isWrite, pullStepOf, type WireCommand } from './protocol/command.ts';
import { readLargefiles } from './protocol/largefiles.ts';
import type { Answer } from './protocol/replies.ts';
import type { Writes } from './receive/serve-write.ts';
import type { Reads } from './serve-read.ts';

export interface Client {
  transport: WireTask['call']['transport'];

  /** What the client sends after the arguments. */
  upload: ByteReader;
  /** Shows a line to the user, if the transport has a way beside the reply. */
  tell?: (line: string) => Promise<void>;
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

  async answer(
    command: WireCommand,
    repoRequest: RepoRequest,
    { transport, upload, tell }: Client,
  ): Promise<Answer> {
    const task: WireTask = {
      path: repoRequest.repo.path,
      call: {
        transport,
        command: command.name,
        args: [...command.args],
        commandsRun: [...new Set([command.name, ...command.batched])],
        clientCapabilities: command.clientCapabilities,
        clientUrl: clientUrlOf(transport, repoRequest.pusher),
        // Over SSH a client finds the end of a stream by parsing it, and takes no compression.
        isUncompressed: transport === 'ssh',
      },
      hooks: {
        env: repoRequest.hookEnv,
        entries: repoRequest.rules.hgrcHooks(),
        timeoutMs: this.#settings.hook_timeout,
      },
    };
    if (isWrite(command)) return this.#writes.serve(upload, command, repoRequest, task.call);
    // A push begins with the other queries, and must get far enough for its refusal to leave a receipt.
    if (task.call.commandsRun.some((name) => name === 'lookup' || name === 'getlfile'))
      repoRequest.rules.admitQuery();
    const largefiles = await readLargefiles(command, repoRequest);
    if (largefiles) return largefiles;
    return isDownload(command)
      ? this.#reads.download(
          task,
          repoRequest,
          await repoRequest.rules.beginPullStep(pullStepOf(command)),
          tell,
        )
      : this.#reads.query(task, repoRequest);
  }
}
