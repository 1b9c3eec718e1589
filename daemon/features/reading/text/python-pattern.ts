/** `native` is JavaScript with the flag `u`. `linear` is RE2, which refuses some of what it may hold. */
export type Dialect = 'native' | 'linear';

export interface Translation {
  source: string;
  ignoresCase: boolean;
  groupCount: number;
  /** Group n is named `gn` in the source; these are the numbers for Python's names. */
  names: Map<string, number>;
}

const CLASSES = {
  unicode: { d: '\\p{Nd}', w: '\\p{L}\\p{N}_', s: '\\t-\\r\\x1c-\\x1f\\x85\\p{Z}' },
  ascii: { d: '0-9', w: 'a-zA-Z0-9_', s: '\\t-\\r ' },
};
const CONTROLS: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

/** Reads the syntax of Python's `re`. Throws a SyntaxError for what Python refuses, or we cannot express. */
export const translatePattern = (pattern: string, dialect: Dialect): Translation =>
  new Translator(pattern, dialect).translate();

class Translator {
  readonly #isNative: boolean;
  readonly #names = new Map<string, number>();
  #rest: string;
  #flags = '';
  #ignoresCase = false;
  #groupCount = 0;
  #atomicCount = 0;

  constructor(pattern: string, dialect: Dialect) {
    this.#rest = pattern;
    this.#isNative = dialect === 'native';
  }

  translate(): Translation {
    for (let flags; (flags = this.#take(/^\(\?([aimsux]+)\)/));) this.#flags += flags[1]!;
    this.#ignoresCase = this.#flags.includes('i');
    const source = this.#sequence();
    if (this.#rest !== '') throw new SyntaxError('a ) closes no group');
    return { source, ignoresCase: this.#ignoresCase, groupCount: this.#groupCount, names: this.#names };
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    const match = pattern.exec(this.#rest);
    if (match) this.#rest = this.#rest.slice(match[0].length);
    return match;
  }

  #sequence(): string {
    const parts: string[] = [];
    let canRepeat = false;
    while (this.#rest !== '' && !this.#rest.startsWith(')')) {
      if (this.#take(/^\(\?#[^)]*\)/) || (this.#flags.includes('x') && this.#take(/^(?:\s+|#.*)/))) continue;
      const repeat = this.#take(/^([*+?]|\{\d+\}|\{\d*,\d*\})([?+]?)/);
      if (repeat) {
        if (!canRepeat) throw new SyntaxError(`${repeat[0]} has nothing to repeat`);
        const repeated = `(?:${parts.pop()})${repeat[1]!.replace('{,', '{0,')}`;
        parts.push(repeat[2] === '+' ? this.#atomic(repeated) : repeated + repeat[2]!);
        canRepeat = false;
      } else {
        const bare = this.#take(/^\|/)?.[0] ?? this.#anchor();
        parts.push(bare ?? this.#atom());
        canRepeat = bare === undefined;
      }
    }
    return parts.join('');
  }

  #anchor(): string | undefined {
    const anchor = this.#take(/^(?:[$^]|\\[AZzbB])/)?.[0];
    if (anchor === undefined) return undefined;
    if (anchor === '\\b' || anchor === '\\B') {
      const word = `[${this.#classes.w}]`;
      const edge = `(?<=${word})(?!${word})|(?<!${word})(?=${word})`;
      return this.#isNative ? `(?${anchor === '\\b' ? ':' : '!'}${edge})` : anchor;
    }
    if (anchor.length === 2) return anchor === '\\A' ? '^' : '$';
    const isMultiline = this.#flags.includes('m');
    if (!this.#isNative) return isMultiline ? `(?m:${anchor})` : anchor;
    if (anchor === '^') return isMultiline ? '(?:^|(?<=\\n))' : '^';
    return isMultiline ? '(?=\\n|$)' : '(?=\\n?$)';
  }

  #atom(): string {
    if (this.#take(/^\(/)) return this.#group();
    if (this.#take(/^\[/)) return this.#set();
    if (this.#take(/^\./)) return this.#flags.includes('s') ? '[\\s\\S]' : '[^\\n]';
    const shorthand = this.#shorthand();
    if (shorthand) return `[${shorthand.isNegated ? '^' : ''}${shorthand.members}]`;
    const reference = this.#take(/^\\(?![0-7]{3})([1-9]\d?)/);
    if (reference) return this.#reference(Number(reference[1]), reference[0]);
    const code = this.#character();
    return `[${this.#range(code, code)}]`;
  }

  #reference(group: number | undefined, written: string): string {
    if (!group || group > this.#groupCount) throw new SyntaxError(`${written} names no group`);
    return `\\k<g${group}>`;
  }

  #group(): string {
    const reference = this.#take(/^\?P=([^)]*)\)/);
    if (reference) return this.#reference(this.#names.get(reference[1]!), `(${reference[0]}`);
    const look = this.#take(/^\?<?[=!]/);
    if (look) return `(${look[0]}${this.#inside()})`;
    if (this.#take(/^\?>/)) return this.#atomic(this.#inside());
    const scoped = this.#take(/^\?([aimsux]*)(?:-([imsx]+))?:/);
    if (scoped) return `(?:${this.#inside(scoped[1], scoped[2])})`;

    const name = this.#take(/^\?P<([\p{L}_][\p{L}\p{N}_]*)>/u)?.[1];
    if (name === undefined && this.#rest.startsWith('?'))
      throw new SyntaxError(`(${this.#rest.slice(0, 3)} is not supported here`);
    const group = ++this.#groupCount;
    if (name !== undefined && this.#names.has(name)) throw new SyntaxError(`two groups are named ${name}`);
    if (name !== undefined) this.#names.set(name, group);
    return `(?${this.#isNative ? '' : 'P'}<g${group}>${this.#inside()})`;
  }

  #inside(on = '', off = ''): string {
    if (off.includes('i') && this.#ignoresCase) throw new SyntaxError('(?-i:…) is not supported after (?i)');
    const outer = this.#flags;
    this.#flags = (outer + on).replace(/./g, (flag) => (off.includes(flag) ? '' : flag));
    const source = this.#sequence();
    this.#flags = outer;
    if (!this.#take(/^\)/)) throw new SyntaxError('a ( is never closed');
    return source;
  }

  /** JavaScript has no atomic groups, but never backtracks into a lookahead. */
  #atomic(source: string): string {
    const name = `a${++this.#atomicCount}`;
    return `(?:(?=(?<${name}>${source}))\\k<${name}>)`;
  }

  #set(): string {
    const isNegated = this.#take(/^\^/) !== null;
    let members = '';
    /** Such as `\W`. Sets do not nest, so each becomes an alternative. */
    const others: string[] = [];
    do {
      if (this.#rest === '') throw new SyntaxError('a [ is never closed');
      const shorthand = this.#shorthand();
      if (shorthand?.isNegated) others.push(`[^${shorthand.members}]`);
      else if (shorthand) members += shorthand.members;
      else {
        const first = this.#character();
        members += this.#range(first, this.#take(/^-(?=[^\]])/) ? this.#character() : first);
      }
    } while (!this.#take(/^\]/));
    if (others.length === 0) return `[${isNegated ? '^' : ''}${members}]`;
    const any = [...others, ...(members ? [`[${members}]`] : [])].join('|');
    return isNegated ? `(?:(?!${any})[\\s\\S])` : `(?:${any})`;
  }

  get #classes(): Record<'d' | 'w' | 's', string> {
    return this.#flags.includes('a') ? CLASSES.ascii : CLASSES.unicode;
  }

  #shorthand(): { members: string; isNegated: boolean } | undefined {
    const letter = this.#take(/^\\([dwsDWS])/)?.[1];
    if (!letter) return undefined;
    return { members: this.#classes[letter.toLowerCase() as 'd' | 'w' | 's'], isNegated: letter < 'a' };
  }

  #character(): number {
    const hex = this.#take(/^\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8})/);
    if (hex) return parseInt(hex[0].slice(2), 16);
    const octal = this.#take(/^\\([0-7]{1,3})/);
    if (octal) return parseInt(octal[1]!, 8);
    const control = this.#take(/^\\([abtnvfr])/);
    if (control) return CONTROLS[control[1]!]!;
    const plain = this.#take(/^(?:\\([^a-zA-Z\d])|([^\\]))/u);
    if (!plain) throw new SyntaxError(`${this.#rest.slice(0, 2)} is no escape that is supported here`);
    return (plain[1] ?? plain[2]!).codePointAt(0)!;
  }

  /** Node 20 can ignore case only in a whole pattern, so within `(?i:…)` both cases are written out. */
  #range(first: number, last: number): string {
    if (last < first) throw new SyntaxError('a range in [ ] runs backwards');
    const escape = (code: number): string => `\\${this.#isNative ? 'u' : 'x'}{${code.toString(16)}}`;
    let members = first === last ? escape(first) : `${escape(first)}-${escape(last)}`;
    if (this.#ignoresCase || !this.#flags.includes('i')) return members;
    for (let code = first; code <= Math.min(last, 0xffff); code++) {
      const letter = String.fromCharCode(code);
      for (const other of [letter.toLowerCase(), letter.toUpperCase()])
        if (other !== letter && other.length === 1) members += escape(other.charCodeAt(0));
    }
    return members;
  }
}
