// The language of `search.query`:
//
//   any   = all { "OR" all }
//   all   = unit { ["AND"] unit }
//   unit  = "NOT" unit | [field ":"] ( "(" any ")" | '"' phrase '"' | word ) | "date:[" [day] " TO " [day] "]"
import { AppError } from './errors.ts';

export const fileFields = ['repository', 'path', 'extension'] as const;
export const commitFields = [
  'repository',
  'path',
  'author',
  'raw_id',
  'parents',
  'added',
  'removed',
  'changed',
  'date',
] as const;
export type Field = (typeof fileFields)[number] | (typeof commitFields)[number];

export interface Term {
  kind: 'term';
  /** Null for what the type of the search stands for. */
  field: Exclude<Field, 'date'> | null;
  text: string;
  /** Whether `*` and `?` in the text are wildcards. */
  wild: boolean;
}

/** Unix milliseconds; `until` is the first that is left out. */
export interface Period {
  kind: 'period';
  field: 'date';
  from: number;
  until: number;
}

export type Expression =
  | Term
  | Period
  | { kind: 'not'; part: Expression }
  | { kind: 'all' | 'any'; parts: Expression[] };

const MOST_TERMS = 32;
const DEEPEST = 16;
const LONGEST_TERM = 200;
const FIELD = new RegExp(`^(${[...new Set([...fileFields, ...commitFields])].join('|')}):(?!:)`, 'i');
const QUOTING_HINT = 'to search for it, put it in double quotes';

export const malformed = (why: string): AppError =>
  new AppError('invalid_input', `the query ${why}`, { field: 'query' });

export const parseQuery = (text: string): Expression => new Parser(text).parse();

/** With `wanted`, only those that a hit has, as opposed to lacks. */
export function leavesOf(expression: Expression, wanted = false, negated = false): (Term | Period)[] {
  if (expression.kind === 'not') return leavesOf(expression.part, wanted, !negated);
  if ('parts' in expression) return expression.parts.flatMap((part) => leavesOf(part, wanted, negated));
  return wanted && negated ? [] : [expression];
}

class Parser {
  #rest: string;
  #terms = 0;

  constructor(text: string) {
    this.#rest = text.trim();
  }

  parse(): Expression {
    if (this.#rest === '') throw malformed('is empty');
    const expression = this.#any(null, 0);
    if (this.#rest !== '') throw malformed(`has a \`)\` that closes nothing; ${QUOTING_HINT}`);
    return expression;
  }

  #any(field: Field | null, depth: number): Expression {
    const parts = [this.#all(field, depth)];
    while (this.#take(/^OR(?=[\s()"]|$)/)) parts.push(this.#all(field, depth));
    return parts.length === 1 ? parts[0]! : { kind: 'any', parts };
  }

  #all(field: Field | null, depth: number): Expression {
    const parts = [this.#unit(field, depth)];
    while (!/^($|\)|OR([\s()"]|$))/.test(this.#rest)) {
      this.#take(/^AND(?=[\s()"]|$)/);
      parts.push(this.#unit(field, depth));
    }
    return parts.length === 1 ? parts[0]! : { kind: 'all', parts };
  }

  #unit(inherited: Field | null, depth: number): Expression {
    if (depth > DEEPEST) throw malformed(`is nested more than ${DEEPEST} deep`);
    if (this.#rest === '') throw malformed('ends where a word must follow');
    const stray = /^(\)|(AND|OR)(?=[\s()"]|$))/.exec(this.#rest);
    if (stray) throw malformed(`has no word before \`${stray[0]}\`; ${QUOTING_HINT}`);
    if (this.#take(/^NOT(?=[\s()"]|$)/)) return { kind: 'not', part: this.#unit(inherited, depth + 1) };

    const named = this.#take(FIELD)?.[1]?.toLowerCase() as Field | undefined;
    if (named && /^($|\))/.test(this.#rest)) throw malformed(`has no value after \`${named}:\``);
    const field = named ?? inherited;
    if (this.#take(/^\(/)) {
      const inner = this.#any(field, depth + 1);
      if (!this.#take(/^\)/)) throw malformed(`has a \`(\` that is never closed; ${QUOTING_HINT}`);
      return inner;
    }
    if (++this.#terms > MOST_TERMS) throw malformed(`has more than ${MOST_TERMS} terms`);
    if (field === 'date') return this.#period();
    const isPhrase = this.#rest.startsWith('"');
    const text = isPhrase ? this.#phrase() : this.#word();
    if (text.length > LONGEST_TERM) throw malformed(`has a term of more than ${LONGEST_TERM} characters`);
    return { kind: 'term', field, text, wild: !isPhrase && /[*?]/.test(text) };
  }

  #phrase(): string {
    const inner = this.#take(/^"((?:[^"\\]|\\.)*)"/s)?.[1];
    if (inner === undefined) throw malformed('has a `"` that is never closed; within quotes, write `\\"`');
    if (inner.trim() === '') throw malformed('has quotes with nothing between them');
    return inner.replace(/\\(["\\])/g, '$1').trim();
  }

  /** Parentheses that open inside a word belong to it, as in `main()`. */
  #word(): string {
    const run = /^\S+/.exec(this.#rest)![0];
    let end = 0;
    for (let open = 0; end < run.length; end++) {
      if (run[end] === '(') open++;
      else if (run[end] === ')' && --open < 0) break;
    }
    this.#rest = this.#rest.slice(end).trimStart();
    return run.slice(0, end);
  }

  #period(): Period {
    const range = this.#take(/^\[\s*(?:([^\s\]]+)\s+)?TO(?:\s+([^\s\]]+))?\s*\]/i);
    if (!range) return { kind: 'period', field: 'date', ...spanOf(this.#word()) };
    const [, first, last] = range;
    const from = first ? spanOf(first).from : Number.MIN_SAFE_INTEGER;
    const until = last ? spanOf(last).until : Number.MAX_SAFE_INTEGER;
    if (from >= until) throw malformed('has a range of dates that ends before it starts');
    return { kind: 'period', field: 'date', from, until };
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    const found = pattern.exec(this.#rest);
    if (found) this.#rest = this.#rest.slice(found[0].length).trimStart();
    return found;
  }
}

/** A year, month or day in UTC, or a second of Unix time. */
function spanOf(text: string): { from: number; until: number } {
  const [, year, month, day] = /^([1-9]\d{3})(?:-(\d\d)(?:-(\d\d))?)?$/.exec(text) ?? [];
  if (year) {
    const [y, m, d] = [Number(year), Number(month ?? 1) - 1, Number(day ?? 1)];
    const from = Date.UTC(y, m, d);
    const until = day ? Date.UTC(y, m, d + 1) : Date.UTC(y, month ? m + 1 : 12);
    if (new Date(from).toISOString().startsWith(text)) return { from, until };
  } else if (/^(\d{1,7}|\d{9,11})$/.test(text)) {
    // Eight digits are far more likely a day without its dashes than a moment in 1970.
    return { from: Number(text) * 1000, until: (Number(text) + 1) * 1000 };
  }
  throw malformed(
    `has \`${text.slice(0, 40)}\` for a date; write 2024, 2024-05, 2024-05-31, Unix seconds or [2024-01 TO 2024-06]`,
  );
}
