import { AppError } from '../../schemas/errors.ts';
import type { Findings } from './findings.ts';
import { COMMIT, TREE, typeNamed } from './format.ts';
import { viewOf } from './memory.ts';

const person = String.raw`[^<>\n]* <[^<>\n]*> (?:0|[1-9]\d{0,18}) [+-]\d{4}\n`;
const authorAndCommitter = new RegExp(`author ${person}committer ${person}`, 'y');
const tagFields = /type ([a-z]+)\ntag [^\n]*\n/y;
/** The oldest tags have no tagger. */
const tagger = new RegExp(`tagger ${person}|(?!tagger )`, 'y');
/** Git refuses to parse a tag with fewer bytes than this, not counting its target's hex id. */
const MIN_TAG_TEXT = 24;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/**
 * Finds the links of commits and tags. What git needs to follow them must be there; the rest earns a
 * warning at most, since old history cannot be mended.
 */
export class HistoryInspector {
  readonly #findings: Findings;
  readonly #id: Buffer;
  readonly #idView: DataView;

  constructor(findings: Findings) {
    this.#findings = findings;
    this.#id = Buffer.alloc(findings.idLength);
    this.#idView = viewOf(this.#id);
  }

  /** `text` is the start of the object, one character a byte, and `size` that of all of it. */
  inspect(type: number, text: string, size: number): void {
    if (type === COMMIT) this.#commit(text, size);
    else this.#tag(text, size);
  }

  #commit(text: string, size: number): void {
    const findings = this.#findings;
    let at = this.#idLine(text, 0, 'tree ');
    if (at < 0 || at === size) return findings.reportMalformed('commit');
    findings.links.add(TREE, this.#idView, 0);

    const parentLength = 'parent \n'.length + 2 * findings.idLength;
    for (let parents = 0; at + parentLength <= size; parents++) {
      if (at + parentLength > text.length)
        throw new AppError('limit_exceeded', `the push has a commit with more than ${parents} parents`);
      if (!text.startsWith('parent ', at)) break;
      at = this.#idLine(text, at, 'parent ');
      if (at < 0 || at === size) return findings.reportMalformed('commit');
      findings.links.add(COMMIT, this.#idView, 0);
    }
    if (!matchAt(authorAndCommitter, text, at))
      findings.warn('commit', 'has a bad author, committer or date');
  }

  #tag(text: string, size: number): void {
    const findings = this.#findings;
    const at = size < 2 * findings.idLength + MIN_TAG_TEXT ? -1 : this.#idLine(text, 0, 'object ');
    const fields = at < 0 ? null : matchAt(tagFields, text, at);
    const targetType = typeNamed(fields?.[1] ?? '');
    if (!fields || !targetType) return findings.reportMalformed('tag');
    findings.links.add(targetType, this.#idView, 0);
    if (!matchAt(tagger, text, at + fields[0].length)) findings.warn('tag', 'has a bad tagger or date');
  }

  /** Reads a line of `label` and a hex id into `#id`. Returns where the next line starts, or -1. */
  #idLine(text: string, at: number, label: string): number {
    const start = at + label.length;
    const end = start + 2 * this.#id.length;
    const isSound =
      text.startsWith(label, at) &&
      text[end] === '\n' &&
      this.#id.write(text.slice(start, end), 'hex') === this.#id.length;
    return isSound ? end + 1 : -1;
  }
}
