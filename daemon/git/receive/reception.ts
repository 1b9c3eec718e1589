import { join } from 'node:path';
import type { AppError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import type { Push } from '../../push/push.ts';
import { ByteReader } from '../../system/byte-reader.ts';
import { explainError, type Log } from '../../system/log.ts';
import { type Git, showBytes } from '../git-program.ts';
import { type IndexedPack, memoryWanted, type PackIndexer } from '../pack/indexer.ts';
import type { RepoConfig } from '../repo-config.ts';
import type { PackVerifier } from '../verifier.ts';
import { CommandList, isZero, toRefChange } from './commands.ts';
import { Quarantine } from './quarantine.ts';
import { checkCommands, checkFastForwards, checkTips } from './ref-rules.ts';
import { RepoHooks } from './repo-hooks.ts';
import { Reporter } from './reporter.ts';
import { adoptDefaultBranch, readHead, updateRefs } from './update-refs.ts';

export interface ReceptionParts {
  settings: Settings;
  log: Log;
  indexer: PackIndexer;
  verifier: PackVerifier;
}

export interface Incoming {
  repoId: number;
  git: Git;
  config: RepoConfig;
  /** The request as it arrives, for draining it after a failure. */
  upload: ByteReader;
  declaredSize: number | undefined;
}

const METER_TITLES = {
  receiving: 'Indexing objects',
  resolving: 'Resolving deltas',
  checking: 'Checking connectivity',
};

/** One push, from its command list to its status report. */
export class Reception {
  readonly #list = new CommandList();
  readonly reporter = new Reporter(this.#list);
  readonly #parts: ReceptionParts;
  readonly #incoming: Incoming;
  #listIsWhole = false;
  #objects = 0;

  constructor(parts: ReceptionParts, incoming: Incoming) {
    this.#parts = parts;
    this.#incoming = incoming;
  }

  /** Never rejects: every outcome goes to the reporter. */
  async run(begin: () => Promise<Push>): Promise<void> {
    let push: Push | undefined;
    try {
      push = await begin();
      await this.#receive(push);
    } catch (error) {
      await this.#reportFailure(push ? await push.fail(error) : explainError(error, this.#parts.log));
    } finally {
      this.reporter.end();
    }
  }

  async #receive(push: Push): Promise<void> {
    const { git, config } = this.#incoming;
    const list = this.#list;
    await list.read(push.body, config.objectFormat, push.limits);
    this.#listIsWhole = true;
    const head = await readHead(git.gitDir);
    checkCommands(list, config, head);
    list.enforceAtomicity();

    const hooks = new RepoHooks(config.hooksDir, list, {
      cwd: git.gitDir,
      env: push.hookEnv,
      timeoutMs: this.#parts.settings.hook_timeout,
      onOutput: (bytes) => this.reporter.say(bytes),
    });
    if (list.accepted.length === 0) {
      await this.#finishUpload();
    } else {
      await push.recordIntent();
      const quarantine = new Quarantine(git.gitDir, push.id);
      try {
        await quarantine.create();
        const pack = await this.#takePack(push, quarantine);
        await this.#judge(push, quarantine, pack, hooks);
        await this.#apply(push, quarantine, pack, head);
      } finally {
        await quarantine.remove();
      }
    }

    const messages = await push.finish({
      changes: list.accepted.map(toRefChange),
      refused: list.commands.flatMap(({ ref, refusal }) =>
        refusal ? [{ name: showBytes(ref), reason: refusal }] : [],
      ),
      objects: this.#objects,
    });
    for (const message of messages) this.reporter.say(message);
    this.reporter.status();
    await hooks
      .afterUpdate()
      .catch((error: unknown) => this.reporter.say(explainError(error, this.#parts.log).message));
  }

  /** A push of deletions alone has no pack. */
  async #takePack(push: Push, quarantine: Quarantine): Promise<IndexedPack | undefined> {
    const { git, config, declaredSize } = this.#incoming;
    const tips = [...new Set(this.#list.accepted.map(({ after }) => after))].filter((id) => !isZero(id));
    if (tips.length === 0) {
      await this.#finishUpload();
      return undefined;
    }

    const header = await push.body.peek(12);
    const claimedObjects = header.length === 12 ? header.readUInt32BE(8) : 0;
    const memoryBytes = await push.reserveMemory(memoryWanted(claimedObjects, declaredSize), (message) => {
      this.reporter.uploadOver();
      this.reporter.say(message);
    });
    const pack = await this.#parts.indexer.index({
      source: new ByteReader(this.#noticeEnd(push.body)),
      gitDir: git.gitDir,
      quarantineDir: quarantine.dir,
      objectFormat: config.objectFormat,
      tips,
      limits: push.limits,
      memoryBytes,
      signal: push.signal,
      onProgress: (phase, done, total) => {
        push.report(phase, done, total);
        this.reporter.progress(METER_TITLES[phase], done, total);
      },
    });
    await this.#finishUpload();
    for (const warning of pack.warnings) this.reporter.say(`warning: ${warning}`);
    return pack;
  }

  /** Everything that may still refuse a ref, while nothing of the push is in the repository. */
  async #judge(
    push: Push,
    quarantine: Quarantine,
    pack: IndexedPack | undefined,
    hooks: RepoHooks,
  ): Promise<void> {
    const { git, config } = this.#incoming;
    const list = this.#list;
    push.report('checking');
    if (pack) checkTips(list, pack);
    if (config.denyNonFastForwards) await checkFastForwards(list, git, quarantine.env);
    list.enforceAtomicity();
    if (pack?.packName && list.accepted.length > 0) {
      await this.#parts.verifier.before(git, join(quarantine.dir, 'pack', pack.packName), push.signal);
    }
    push.report('hooks');
    await hooks.beforeUpdate(quarantine.env, push.signal);
    list.enforceAtomicity();
    push.signal.throwIfAborted();
  }

  async #apply(
    push: Push,
    quarantine: Quarantine,
    pack: IndexedPack | undefined,
    head: string | undefined,
  ): Promise<void> {
    const { git, repoId } = this.#incoming;
    push.report('applying');
    if (pack?.packName && this.#list.accepted.some(({ after }) => !isZero(after))) {
      await Promise.all([quarantine.admit(pack.packName), this.#parts.verifier.after(repoId, pack.packName)]);
      this.#objects = pack.objects;
    }
    await updateRefs(git, this.#list);
    // The refs have moved, so this can no longer fail the push.
    await adoptDefaultBranch(git, this.#list, head).catch((error: unknown) =>
      explainError(error, this.#parts.log),
    );
  }

  async *#noticeEnd(body: ByteReader): AsyncGenerator<Buffer> {
    yield* body;
    this.reporter.uploadOver();
  }

  /** git reads our reply only once it has sent everything. */
  async #finishUpload(): Promise<void> {
    await this.#incoming.upload.discard(Infinity);
    this.reporter.uploadOver();
  }

  async #reportFailure(failure: AppError): Promise<void> {
    const { config, upload } = this.#incoming;
    if (this.#list.commands.length === 0) {
      // Refused before its first line, which says how the client wants to be answered.
      await this.#list.read(upload, config.objectFormat, this.#parts.settings).then(
        () => (this.#listIsWhole = true),
        () => {},
      );
    }
    await this.#finishUpload();
    this.reporter.abandonMeter();
    if (!this.#listIsWhole) return this.reporter.fatal(failure.message);
    this.#list.refuseAll('push refused');
    this.reporter.status(failure.message);
  }
}
