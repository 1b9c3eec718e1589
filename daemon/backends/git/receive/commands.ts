import { AppError } from '../../../../schemas/errors.ts';
import type { ObjectFormat } from '../../../../schemas/history.ts';
import { checkPushLimit, type PushLimits } from '../../../../schemas/settings/push-limits.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { ByteReader } from '../../../base/system/byte-reader.ts';
import {
  filterMapPaced,
  filterPaced,
  forEachPaced,
  giveWay,
  isSliceOver,
  mapPaced,
  toSetPaced,
} from '../../../base/system/pace.ts';
import type { RefRefusal } from '../../../vcs/contract/push.ts';
import { fullRefName, type RefMove } from '../../../vcs/contract/refs.ts';
import { readSection } from '../protocol/pkt-line.ts';
import { idDigitsOf } from '../repo/formats.ts';
import { showBytes } from '../repo/git-program.ts';
import { splitRef } from '../repo/refs.ts';

/** One ref that the client wants moved. An id of zeros stands for no ref. */
export interface Command {
  /** As the client names it, a character for each byte. */
  named: string;
  /** The ref that really moves: `named`, unless that is symbolic. */
  ref: string;
  before: string;
  after: string;
  /** Why the ref stays as it is. */
  refusal?: string;
  /** No rule objects: another push was first. */
  lostRace?: true;
  /** An earlier command makes the same move under another name, and decides for both. */
  sameAs?: Command;
  /** Its transaction is through, so nothing can refuse it any more. */
  applied?: true;
}

/** Neither refused nor applied so far. */
const isPending = ({ refusal, applied, sameAs }: Command): boolean =>
  refusal === undefined && !applied && !sameAs;

/** What precedes the pack; see "Reference Update Request and Packfile Transfer" in gitprotocol-pack(5). */
export class CommandList {
  readonly commands: Command[] = [];
  readonly options: string[] = [];
  capabilities = new Set<string>();
  /** The client has only part of its history. */
  isShallow = false;

  get hasPending(): boolean {
    return this.commands.some(isPending);
  }

  pending(): Promise<Command[]> {
    return filterPaced(this.commands, isPending);
  }

  eachPending(visit: (command: Command) => unknown): Promise<void> {
    return forEachPaced(this.commands, (command) => isPending(command) && visit(command));
  }

  /** The ids that pending commands lead to, each once. */
  async tips(): Promise<string[]> {
    const tips = await toSetPaced(await this.pending(), ({ after }) => (isZero(after) ? undefined : after));
    return mapPaced(tips, (id) => id);
  }

  refused(): Promise<RefRefusal[]> {
    return filterMapPaced(this.commands, (command) => {
      const { refusal, lostRace } = command.sameAs ?? command;
      return refusal === undefined
        ? undefined
        : { name: showBytes(command.named), reason: refusal, lostRace };
    });
  }

  get isAtomic(): boolean {
    return this.capabilities.has('atomic');
  }

  /** Fills the list as far as it gets, so that even a failure can be answered in the client's dialect. */
  async read(body: ByteReader, format: ObjectFormat, limits: PushLimits): Promise<void> {
    const digits = idDigitsOf(format);
    const pattern = new RegExp(`^([0-9a-f]{${digits}}) ([0-9a-f]{${digits}}) ([^]+)$`);
    // Bounds memory: the ref limit alone would allow a million names of 64 KiB.
    let room = MiB + 300 * limits.max_push_refs;
    const spend = (line: string): void => {
      room -= line.length + 4;
      if (room < 0) checkPushLimit(limits, 'max_push_refs', Infinity);
    };

    for await (const line of readSection(body)) {
      if (isSliceOver()) await giveWay();
      spend(line);
      const [text = '', capabilities] = line.split('\0');
      if (capabilities !== undefined) this.capabilities = new Set(capabilities.split(' '));
      if (text.startsWith('shallow ')) {
        this.isShallow = true;
        continue;
      }
      const [, before, after, ref] = pattern.exec(text) ?? [];
      if (!before || !after || !ref) {
        throw new AppError(
          'corrupt_input',
          `expected two ${format} ids and a ref, got ${JSON.stringify(text.slice(0, 200))}`,
        );
      }
      checkPushLimit(limits, 'max_push_refs', this.commands.length + 1);
      this.commands.push({ named: ref, ref, before, after });
    }
    if (this.commands.length === 0 || !this.capabilities.has('push-options')) return;
    for await (const option of readSection(body)) {
      spend(option);
      if (option.includes('\0') || this.options.length === MOST_OPTIONS) {
        throw new AppError(
          'invalid_input',
          `a push takes at most ${MOST_OPTIONS} options, without NUL bytes`,
        );
      }
      this.options.push(showBytes(option));
    }
  }

  refuseAll(reason: string): Promise<void> {
    return this.eachPending((command) => (command.refusal = reason));
  }

  /** In an atomic push, one refusal refuses the rest. */
  async enforceAtomicity(): Promise<void> {
    if (this.isAtomic && this.commands.some(({ refusal }) => refusal !== undefined))
      await this.refuseAll('atomic push failed');
  }
}

/** Options reach hooks as environment variables. */
const MOST_OPTIONS = 1000;

export const isZero = (id: string): boolean => /^0+$/.test(id);
export const isBranch = ({ ref }: { ref: string }): boolean => ref.startsWith('refs/heads/');

export function toMove({ ref, before, after }: Command): RefMove {
  const { kind, name } = splitRef(ref);
  return { kind, name, before: isZero(before) ? null : before, after: isZero(after) ? null : after };
}

export const toMoves = (commands: Command[]): Promise<RefMove[]> =>
  filterMapPaced(commands, (command) => (command.before === command.after ? undefined : toMove(command)));

export function toCommand(move: RefMove): Command {
  const [ref, zeros] = [fullRefName(move), '0'.repeat((move.before ?? move.after ?? '').length)];
  return { named: ref, ref, before: move.before ?? zeros, after: move.after ?? zeros };
}
