import type { RefKind } from '../../../../schemas/browse.ts';
import type { Bytes, RawRef } from '../../../vcs/contract/history.ts';

const PREFIXES = { branch: 'refs/heads/', tag: 'refs/tags/' } as const;

/** A repository's refs that lead to commits, in git's order. */
export class RefTable {
  /** Branches and tags. */
  readonly shown: RawRef[] = [];
  /** The commits of the refs that the log follows, and of all other refs. */
  readonly logTips: string[] = [];
  readonly otherTips: string[] = [];
  /** A rough measure. */
  byteLength = 0;
  readonly #byName = new Map<Bytes, string>();
  readonly #byCommit = new Map<string, RawRef[]>();

  /** Unless `isLogged` says otherwise, the log follows branches and tags. */
  add(fullName: Bytes, id: string, isHead: boolean, isLogged?: boolean): void {
    this.#byName.set(fullName, id);
    if (isHead) this.#byName.set('HEAD', id);
    this.byteLength += 500 + fullName.length;
    const kind = (['branch', 'tag'] as const).find((each) => fullName.startsWith(PREFIXES[each]));
    (isHead || (isLogged ?? kind) ? this.logTips : this.otherTips).push(id);
    if (!kind) return;
    const ref = { kind, name: fullName.slice(PREFIXES[kind].length), id, closed: false };
    this.shown.push(ref);
    const siblings = this.#byCommit.get(id);
    if (siblings) siblings.push(ref);
    else this.#byCommit.set(id, [ref]);
  }

  /** Without `kind`: a branch, else a tag, else `HEAD` or a full name such as `refs/pull/1/head`. */
  find(name: Bytes, kind?: RefKind): string | undefined {
    if (kind)
      return kind === 'branch' || kind === 'tag' ? this.#byName.get(PREFIXES[kind] + name) : undefined;
    return this.find(name, 'branch') ?? this.find(name, 'tag') ?? this.#byName.get(name);
  }

  at(id: string): RawRef[] {
    return this.#byCommit.get(id) ?? [];
  }
}
