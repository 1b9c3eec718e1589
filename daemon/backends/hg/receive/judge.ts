import { AppError } from '../../../../schemas/errors.ts';
import type { RefChange } from '../../../../schemas/history.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { Push } from '../../../vcs/contract/push.ts';
import type { HookCall, PushRules } from '../../../vcs/contract/rules.ts';
import type { CommitQuestion, Demands, TransactionFacts } from '../process/tasks.ts';

const NO_ID = '0'.repeat(40);
const MOST_OUTPUT = MiB;
const prefixes = { branch: 'refs/heads/', tag: 'refs/tags/', bookmark: 'refs/bookmarks/', other: '' };

/** A pusher chooses the names, and must not be able to start a line with one. */
const lineFor = ({ kind, name, before, after }: RefChange): string =>
  `${before ?? NO_ID} ${after ?? NO_ID} ${prefixes[kind]}${name.replace(/\p{Cc}/gu, '?')}\n`;

export function demandsOf(rules: PushRules): Demands {
  return {
    effects: rules.guard() !== undefined,
    size: rules.hasQuota,
    pendingFiles: rules.hasHooksBefore,
    updateWorkingCopy: rules.updatesWorkingCopy,
  };
}

/** Holds the transactions of one push against the site's rules, and runs its custom hooks. */
export class Judge {
  readonly #push: Push;
  readonly #output: Buffer[] = [];
  #outputBytes = 0;

  constructor(push: Push) {
    this.#push = push;
  }

  /** Throws to roll the transaction back. */
  async answer(question: CommitQuestion): Promise<void> {
    const { rules, signal } = this.#push;
    signal.throwIfAborted();
    if (question.kind === 'mayCommit') return rules.confirm(question.addedBytes);
    const guard = rules.guard();
    for (const { effect, ...ref } of question.effects) {
      const refusal = guard?.(ref, effect);
      if (refusal) throw new AppError('forbidden', refusal);
    }
    rules.checkSize(question.addedBytes);
    this.#push.report('hooks');
    await rules.runHooksBefore(this.#callFor(question), signal);
    this.#push.report('applying');
  }

  runHooksAfter(facts: TransactionFacts): Promise<void> {
    return this.#push.rules.runHooksAfter(this.#callFor(facts));
  }

  /** What hooks have printed since the last call. */
  takeOutput(): string {
    const text = Buffer.concat(this.#output.splice(0)).toString();
    return text === '' || text.endsWith('\n') ? text : `${text}\n`;
  }

  #callFor({ changes, env }: TransactionFacts): HookCall {
    return {
      env,
      get input() {
        return Buffer.from(changes.map(lineFor).join(''));
      },
      onOutput: (bytes) => {
        if (this.#outputBytes < MOST_OUTPUT) this.#output.push(bytes);
        this.#outputBytes += bytes.length;
      },
    };
  }
}
