import { once } from 'node:events';
import { AppError } from '../../../schemas/errors.ts';
import type { Enqueue, JobRun } from '../../base/background/job.ts';
import { sealUrl } from '../../base/outbound/sealed-urls.ts';
import type { MethodTable } from '../../base/rpc/method-table.ts';
import type { InstanceKey } from '../../base/store/instance-key.ts';
import { THE_SERVER } from '../../base/store/store.ts';
import { Limiter } from '../../base/system/limiter.ts';
import { explainError } from '../../base/system/log.ts';
import { type Caller, originOf, resume, type StoredCaller } from '../../model/accounts/caller.ts';
import type { Authenticator } from '../../model/sign-in/authenticator.ts';
import type { Choices, ImportParts, ImportRun } from './import/run.ts';
import type { ForgeRecords, ImportRecord } from './import/records.ts';

export interface JobParts extends ImportParts {
  instanceKey: InstanceKey;
  authenticator: Authenticator;
  callMethod: MethodTable<Caller>['call'];
}

interface ImportJob {
  choices: Choices;
  /** Encrypted with the instance key. */
  token: string;
  origin: StoredCaller;
}

/** Both forges take a token as the password of any name. */
const TOKEN_USER = 'x-access-token';

/** Runs imports, one at a time. One that a restart cuts off begins again, and finds what it has done. */
export class ImportJobs {
  readonly #parts: JobParts;
  readonly #records: ForgeRecords;
  readonly #enqueue: Enqueue<ImportJob>;
  readonly #turn = new Limiter(1);

  constructor(parts: JobParts, records: ForgeRecords) {
    this.#parts = parts;
    this.#records = records;
    this.#enqueue = parts.jobs.define<ImportJob>({
      name: 'forge.import',
      priority: 'normal',
      attempts: 1,
      isCancellable: true,
      run: (job, run) => this.#run(job, run),
      abandon: (_job, { message }, id) => this.#end(id, message),
    });
  }

  start(choices: Choices, token: string, caller: Caller): Promise<ImportRecord> {
    const { store, instanceKey } = this.#parts;
    const { url, owner, into, dryRun } = choices;
    return store.commit(caller, (transaction) => {
      const job = { choices, token: instanceKey.seal(token), origin: originOf(caller) };
      const id = this.#enqueue.within(transaction, job, { startedBy: caller });
      const blank = { createdAt: Date.now(), repoCount: null, people: [], problems: [], leftBehind: [] };
      return this.#records.addImport(transaction, {
        id,
        url,
        owner,
        into,
        dryRun,
        state: 'running',
        ...blank,
      });
    });
  }

  async #run(job: ImportJob, run: JobRun): Promise<void> {
    const { pushes, log } = this.#parts;
    try {
      run.report('Waiting for another import');
      await this.#turn.run(() => this.#import(job, run), run.signal);
    } catch (error) {
      if (pushes.draining && !run.signal.aborted) await once(run.signal, 'abort');
      run.signal.throwIfAborted();
      const failure = explainError(error, log);
      await this.#end(run.id, failure.message);
      throw failure;
    }
    await this.#end(run.id);
  }

  async #import(
    { choices, token: sealed, origin }: ImportJob,
    { id, signal, report }: JobRun,
  ): Promise<void> {
    const parts = this.#parts;
    const { instanceKey, users, authenticator, access } = parts;
    const token = instanceKey.unseal(sealed);
    const starter = resume(users.require(origin.user!.id), origin);
    function currentCaller(): Caller {
      const caller = authenticator.refresh(starter);
      if (caller && access.isAdmin(caller)) return caller;
      throw new AppError('forbidden', 'whoever started the import is no administrator any more', {
        field: 'token',
      });
    }

    let step: Parameters<JobRun['report']> = ['Reaching the forge'];
    const show: JobRun['report'] = (...now) => report(...(step = now));
    const onWait = (until: number | null): void => {
      const [words, ...counts] = step;
      const time = until && new Date(until).toISOString().slice(11, 19);
      report(time ? `${words} (waiting for the forge's rate limit until ${time} UTC)` : words, ...counts);
    };
    show(...step);
    // Loaded late, as few servers ever import.
    const { openForge } = await import('./sources/open-forge.ts');
    const { importOrganisation } = await import('./import/organisation.ts');
    const run: ImportRun = {
      ...parts,
      choices,
      signal,
      report: show,
      records: this.#records,
      caller: currentCaller(),
      forge: await openForge(choices.url, choices.owner, { outbound: parts.outbound, token, signal, onWait }),
      call: (method, params) => parts.callMethod(method, params, currentCaller()),
      remoteAt: (url) =>
        sealUrl(instanceKey, { url: new URL(url), credentials: { username: TOKEN_USER, password: token } }),
    };
    await importOrganisation(run, id, show);
  }

  #end(id: number, failure?: string): Promise<void> {
    const { imports } = this.#records;
    return this.#parts.store.commit(THE_SERVER, (transaction) => {
      const problems = [...(imports.get(id)?.problems ?? []), ...(failure ? [failure] : [])];
      imports.update(transaction, id, { state: failure ? 'failed' : 'done', problems });
    });
  }
}
