import { join } from 'node:path';
import type { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { checkPushLimit, refusedUploadLimit } from '../../../../schemas/settings/push-limits.ts';
import { MiB } from '../../../../schemas/units.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Push } from '../../../vcs/contract/push.ts';
import { withinQuota } from '../../../vcs/staging/within-quota.ts';
import { type IndexedPack, memoryWanted, type PackIndexer } from '../pack/indexer.ts';
import type { PackVerifier } from '../pack/verifier.ts';
import { type Git, showBytes } from '../repo/git-program.ts';
import type { RepoConfig } from '../repo/repo-config.ts';
import { type Command, CommandList, isBranch, isZero, toRefChange } from './commands.ts';
import { adoptDefaultBranch, readHead } from './default-branch.ts';
import { Quarantine } from './quarantine.ts';
import { storeRefPlan } from './ref-plan.ts';
import {
  checkCommands,
  checkFastForwards,
  checkProtections,
  checkTips,
  checkWorkTrees,
} from './ref-rules.ts';
import { flushRefs } from './ref-transaction.ts';
import { RepoHooks } from './repo-hooks.ts';
import { Reporter } from './reporter.ts';
import { updateRefs } from './update-refs.ts';

export interface ReceivePackParts {
  settings: Settings;
  log: Log;
  indexer: PackIndexer;
  verifier: PackVerifier;
}

export interface Incoming {
  repoId: number;
  git: Git;
  config: RepoConfig;
  upload: ByteReader;
  declaredSize: number | undefined;
  /** `upload` is inflated as it is read. */
  isCompressed?: boolean;
}

/** Clients compress only small pushes, while a bomb would keep zlib busy for minutes after its refusal. */
const MOST_INFLATED_IN_VAIN = 64 * MiB;

const METER_TITLES = {
  receiving: 'Indexing objects',
  resolving: 'Resolving deltas',
  checking: 'Checking connectivity',
};

/** One push, from its command list to its status report. */
export class ReceivePack {
  readonly #list = new CommandList();
  readonly reporter = new Reporter(this.#list);
  readonly #parts: ReceivePackParts;
  readonly #incoming: Incoming;
  readonly #upload: ByteReader;
  #listIsWhole = false;
  #objects = 0;

  constructor(parts: ReceivePackParts, incoming: Incoming) {
    this.#parts = parts;
    this.#incoming = incoming;
    this.#upload = new ByteReader(this.#noticeEnd(incoming.upload));
  }

  /** Never rejects: every outcome goes to the reporter. */
  async run(begin: (body: ByteReader) => Promise<Push>): Promise<void> {
    let push: Push | undefined;
    try {
      push = await begin(this.#upload);
      await this.#receive(push);
    } catch (error) {
      const failure = push ? await push.fail(error) : explainError(error, this.#parts.log);
      // The first line says how the client wants to be answered.
      if (!push) await this.#readList(this.#upload).catch(() => {});
      await this.#reportFailure(failure);
    } finally {
      this.reporter.end();
    }
  }

  async #receive(push: Push): Promise<void> {
    const { git, config } = this.#incoming;
    const list = this.#list;
    await this.#readList(push.body);
    const head = await readHead(git.gitDir);
    checkCommands(list, config, head);
    checkProtections(list, push.rules.guard());
    await checkWorkTrees(list, git, config);
    list.enforceAtomicity();

    const hooks = new RepoHooks(config.hooksDir, list, {
      cwd: git.gitDir,
      env: push.hookEnv,
      timeoutMs: this.#parts.settings.hook_timeout,
      onOutput: (bytes) => this.reporter.say(bytes),
    });
    if (list.pending.length === 0) {
      await this.#finishUpload();
    } else {
      await push.recordIntent();
      const quarantine = new Quarantine(git.gitDir, push.id);
      try {
        await quarantine.create();
        const pack = await this.#takePack(push, quarantine);
        await this.#judge(push, quarantine, pack, hooks);
        await this.#apply(push, quarantine, pack);
      } finally {
        await quarantine.remove().catch(this.#warn);
      }
    }
    const newBranches = list.moved.filter((it) => isBranch(it) && isZero(it.before)).map(({ ref }) => ref);
    if (config.isBare) await adoptDefaultBranch(git, newBranches, head).catch(this.#warn);

    const messages = await push.finish({
      changes: list.moved.map(toRefChange),
      refused: list.commands.flatMap(({ ref, refusal }) =>
        refusal ? [{ name: showBytes(ref), reason: refusal }] : [],
      ),
      objects: this.#objects,
    });
    for (const message of messages) this.reporter.say(message);
    this.reporter.status();
    await hooks.afterUpdate().catch(this.#warn);
    if (list.moved.length > 0) await push.rules.runHooksAfter(hooks.callFor(list.moved));
  }

  async #readList(body: ByteReader): Promise<void> {
    await this.#list.read(body, this.#incoming.config.objectFormat, this.#parts.settings);
    this.#listIsWhole = true;
  }

  /** For a failure that does not change the outcome. */
  readonly #warn = (error: unknown): void =>
    this.reporter.say(`warning: ${explainError(error, this.#parts.log).message}`);

  /** A push of deletions alone has no pack. */
  async #takePack(push: Push, quarantine: Quarantine): Promise<IndexedPack | undefined> {
    const { git, config, declaredSize } = this.#incoming;
    const tips = [...new Set(this.#list.pending.map(({ after }) => after))].filter((id) => !isZero(id));
    if (tips.length === 0) {
      await this.#finishUpload();
      return undefined;
    }

    const header = await push.body.peek(12);
    const isPack = header.length === 12 && header.toString('latin1', 0, 4) === 'PACK';
    const claimedObjects = isPack ? header.readUInt32BE(8) : 0;
    checkPushLimit(push.limits, 'max_push_objects', claimedObjects);
    const memoryBytes = await push.reserveMemory(memoryWanted(claimedObjects, declaredSize), (message) =>
      this.reporter.say(message),
    );
    const pack = await this.#parts.indexer.index({
      source: withinQuota(push),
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
    // The rules may have changed during the upload.
    const guard = push.rules.guard();
    checkProtections(list, guard);
    await checkFastForwards(list, git, quarantine.env, config, guard);
    list.enforceAtomicity();
    if (pack?.packName && list.pending.length > 0) {
      await this.#parts.verifier.before(git, join(quarantine.dir, 'pack', pack.packName), push.signal);
    }
    push.report('hooks');
    await hooks.beforeUpdate(quarantine.env, push.signal);
    list.enforceAtomicity();
    push.signal.throwIfAborted();
    if (list.pending.length === 0) return;
    await push.rules.runHooksBefore(hooks.callFor(list.pending, quarantine.env), push.signal);
    push.rules.confirm(push.rules.hasQuota ? await quarantine.size() : 0);
    push.signal.throwIfAborted();
  }

  async #apply(push: Push, quarantine: Quarantine, pack: IndexedPack | undefined): Promise<void> {
    const { git, repoId } = this.#incoming;
    const list = this.#list;
    push.report('applying');
    // The pack goes in only once its refs are sure to move, so that the loser of a race leaves nothing.
    const admit = async (): Promise<void> => {
      if (!pack?.packName || this.#objects > 0 || list.pending.every(({ after }) => isZero(after))) return;
      await Promise.all([quarantine.admit(pack.packName), this.#parts.verifier.after(repoId, pack.packName)]);
      this.#objects = pack.objects;
    };
    const whenCertain = async (commands: Command[]): Promise<void> => {
      await admit();
      await storeRefPlan(quarantine.dir, commands);
    };
    await updateRefs(git, list, { env: { ...push.hookEnv, ...quarantine.envForRefs }, whenCertain });
    if (list.moved.length > 0) await flushRefs(git.gitDir, list.moved);
  }

  async *#noticeEnd(body: ByteReader): AsyncGenerator<Buffer> {
    yield* body;
    this.reporter.uploadOver();
  }

  /** git reads our reply only once it has sent everything. */
  #finishUpload(): Promise<void> {
    const { isCompressed } = this.#incoming;
    return this.#upload.discard(
      isCompressed ? MOST_INFLATED_IN_VAIN : refusedUploadLimit(this.#parts.settings),
    );
  }

  async #reportFailure(failure: AppError): Promise<void> {
    await this.#finishUpload();
    this.reporter.abandonMeter();
    if (!this.#listIsWhole) return this.reporter.fatal(failure.message);
    this.#list.refuseAll('push refused');
    for (const command of this.#list.moved) command.refusal = 'moved, but the server could not record it';
    this.reporter.status(failure.message);
  }
}
