import type { SearchType } from '../../schemas/methods/search.ts';
import { leafOf } from '../../schemas/paths.ts';
import {
  commitFields,
  type Expression,
  fileFields,
  leavesOf,
  type Term,
} from '../../schemas/search-syntax.ts';
import { addAll, isEmpty } from './bits.ts';
import type { Head } from './documents.ts';
import { fold } from './folding.ts';
import { occursIn, type Pattern, patternOf } from './patterns.ts';
import type { Segment } from './segment.ts';

/** A document whose text is inflated only if it is asked for. */
export interface Candidate {
  head: Head;
  folded(): string;
}

/** Undefined where the answer depends on what is not known yet. */
type Verdict = boolean | undefined;

/** One query, for one type of hit. */
export class Plan {
  /** The patterns whose matches are highlighted in excerpts. */
  readonly marked: Pattern[];
  readonly #expression: Expression;
  readonly #type: SearchType;
  readonly #patterns = new Map<Term, Pattern>();

  constructor(expression: Expression, type: SearchType) {
    this.#expression = expression;
    this.#type = type;
    for (const leaf of leavesOf(expression))
      if (leaf.kind === 'term') this.#patterns.set(leaf, patternOf(leaf, this.#isInText(leaf)));
    this.marked = leavesOf(expression, true)
      .filter(({ field }) => field === null || (field === 'path' && type === 'path'))
      .map((term) => this.#patterns.get(term as Term)!);
  }

  admits(repo: string): boolean {
    return this.#judge(this.#expression, repo) !== false;
  }

  matches(repo: string, candidate: Candidate): boolean {
    const { head } = candidate;
    return this.#judge(this.#expression, repo, head) ?? this.#judge(this.#expression, repo, head, candidate)!;
  }

  /** Clears in the bitmap `documents` those that the n-gram index shows cannot match. */
  narrow(repo: string, segment: Segment, documents: Buffer, node = this.#expression): void {
    if (isEmpty(documents)) return;
    if (this.#judge(node, repo) === false) {
      documents.fill(0);
    } else if (node.kind === 'all') {
      for (const part of node.parts) this.narrow(repo, segment, documents, part);
    } else if (node.kind === 'any') {
      const before = Buffer.from(documents);
      documents.fill(0);
      for (const part of node.parts) {
        const some = Buffer.from(before);
        this.narrow(repo, segment, some, part);
        addAll(documents, some);
      }
    } else if (node.kind === 'term' && node.field !== 'repository') {
      for (const literal of this.#patterns.get(node)!.literals)
        segment.narrow(this.#isInText(node) ? 'text' : 'head', literal, documents);
    }
  }

  #isInText({ field }: Term): boolean {
    return field === null && this.#type !== 'path';
  }

  #judge(node: Expression, repo: string, head?: Head, text?: Candidate): Verdict {
    if (node.kind === 'not') {
      const verdict = this.#judge(node.part, repo, head, text);
      return verdict === undefined ? undefined : !verdict;
    }
    if ('parts' in node) {
      const decisive = node.kind === 'any';
      let verdict: Verdict = !decisive;
      for (const part of node.parts) {
        const one = this.#judge(part, repo, head, text);
        if (one === decisive) return decisive;
        if (one === undefined) verdict = undefined;
      }
      return verdict;
    }
    const fields: readonly string[] = this.#type === 'commit' ? commitFields : fileFields;
    if (node.field && !fields.includes(node.field)) return false;
    if (node.kind === 'period') return head && head.date! >= node.from && head.date! < node.until;
    const pattern = this.#patterns.get(node)!;
    if (node.field === 'repository') return occursIn(pattern, fold(repo));
    if (this.#isInText(node)) return text && occursIn(pattern, text.folded());
    return head && valuesOf(head, node.field ?? 'path').some((value) => occursIn(pattern, fold(value)));
  }
}

function valuesOf({ fields }: Head, field: 'extension' | keyof Head['fields']): string[] {
  if (field === 'path') return fields.path ?? [...fields.added!, ...fields.removed!, ...fields.changed!];
  if (field !== 'extension') return fields[field]!;
  // `a.tar.gz` has both `tar.gz` and `gz`.
  const parts = leafOf(fields.path![0]!).split('.').slice(1).slice(-2);
  return parts.map((_, at) => parts.slice(at).join('.'));
}
