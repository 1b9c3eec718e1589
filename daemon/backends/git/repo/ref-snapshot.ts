import { hash } from 'node:crypto';
import { SLICE_ITEMS } from '../../../base/system/pace.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { placeOf, type Ref } from './packed-refs.ts';

/** As in git. */
const MOST_LINKS = 5;

/** What the file of a ref holds. */
export type LooseRef = { id: string } | { target: Bytes };

export interface PackedTable {
  /** Changes when the refs do. */
  version: string;
  refs: Ref[];
}

/** All refs of a repository at one moment. */
export class RefSnapshot {
  /** With HEAD. Each hides a packed ref of the same name. */
  readonly #loose: Map<Bytes, LooseRef>;
  readonly #packed: PackedTable;

  constructor(loose: Map<Bytes, LooseRef>, packed: PackedTable) {
    this.#loose = loose;
    this.#packed = packed;
  }

  /** Equal for snapshots of unchanged files. */
  get version(): string {
    return hash('sha256', JSON.stringify([this.#packed.version, ...this.#loose]));
  }

  /** Follows symbolic refs. The id is empty if one of them leads to a ref that does not exist. */
  resolve(name: Bytes): Ref | undefined {
    let [target, loose] = [name, this.#loose.get(name)];
    for (let links = 0; loose && 'target' in loose; loose = this.#loose.get(target)) {
      if (++links === MOST_LINKS) return { name, id: '' };
      target = loose.target;
    }
    // Nothing but a commit can be stored in a branch.
    const isCommit = target === 'HEAD' || target.startsWith('refs/heads/');
    const value = loose ? { id: loose.id, ...(isCommit && { peeled: null }) } : this.#findPacked(target);
    if (target === name) return value && { ...value, name };
    return { id: '', ...value, name, target };
  }

  /** The ref that a symbolic one names. */
  targetOf(name: Bytes): Bytes | undefined {
    const loose = this.#loose.get(name);
    return loose && 'target' in loose ? loose.target : undefined;
  }

  /** Whether some ref's name goes on from this one with a slash. */
  hasRefsBelow(name: Bytes): boolean {
    const isBelow = (other: Bytes | undefined): boolean => other?.startsWith(`${name}/`) ?? false;
    const { refs } = this.#packed;
    return isBelow(refs[placeOf(refs, `${name}/`)]?.name) || [...this.#loose.keys()].some(isBelow);
  }

  /** The refs whose names start with `prefix`, in git's order and in slices. HEAD and dangling ones are left out. */
  *slices(prefix = ''): Generator<Ref[]> {
    const { refs } = this.#packed;
    const loose = [...this.#loose.keys()].filter((name) => name !== 'HEAD' && name.startsWith(prefix)).sort();
    let slice: Ref[] = [];
    for (let [at, next] = [placeOf(refs, prefix), 0]; ;) {
      const packed = refs[at]?.name.startsWith(prefix) ? refs[at] : undefined;
      const name = loose[next];
      if (packed && (name === undefined || packed.name < name)) {
        slice.push(refs[at++]!);
      } else if (name !== undefined) {
        const ref = this.resolve(loose[next++]!)!;
        if (ref.id) slice.push(ref);
        if (packed?.name === name) at++;
      } else {
        break;
      }
      if (slice.length < SLICE_ITEMS) continue;
      yield slice;
      slice = [];
    }
    if (slice.length > 0) yield slice;
  }

  #findPacked(name: Bytes): Ref | undefined {
    const { refs } = this.#packed;
    const found = refs[placeOf(refs, name)];
    return found?.name === name ? found : undefined;
  }
}
