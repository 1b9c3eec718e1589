import { free, grown, tooManyLinks, viewOf } from './memory.ts';

export const MAX_WARNINGS = 20;

/** What inspecting objects turns up. */
export class Findings {
  readonly idLength: number;
  /** The id of the object being inspected, one character a byte. */
  subject = '';
  /** Git could not follow the links of some object. */
  malformed = false;
  warnings: string[] = [];
  /** Each link is an id, then one byte for the type that it must have. */
  links = new Uint8Array(4096);
  linksView = viewOf(this.links);
  linksEnd = 0;
  readonly #maxLinks: number;

  constructor(idLength: number, maxLinks: number) {
    this.idLength = idLength;
    this.#maxLinks = maxLinks;
  }

  get subjectHex(): string {
    return Buffer.from(this.subject, 'latin1').toString('hex');
  }

  link(type: number, source: DataView, at: number): void {
    const { idLength, linksEnd } = this;
    if (linksEnd + idLength >= this.links.length) {
      if (linksEnd / (idLength + 1) > this.#maxLinks) throw tooManyLinks(this.#maxLinks);
      this.links = grown(this.links, 2 * this.links.length);
      this.linksView = viewOf(this.links);
    }
    const target = this.linksView;
    for (let i = 0; i < idLength; i += 4) target.setInt32(linksEnd + i, source.getInt32(at + i, true), true);
    target.setUint8(linksEnd + idLength, type);
    this.linksEnd = linksEnd + idLength + 1;
  }

  warn(type: string, problem: string): void {
    if (this.warnings.length > MAX_WARNINGS) return;
    const warning = `${type} ${this.subjectHex} ${problem}`;
    if (!this.warnings.includes(warning)) this.warnings.push(warning);
  }

  /** Git stores a malformed object, but refuses a ref whose history includes it. */
  reportMalformed(type: string): void {
    this.malformed = true;
    this.warn(type, 'is malformed');
  }

  clear(): void {
    this.malformed = false;
    this.warnings = [];
    this.linksEnd = 0;
  }

  close(): void {
    free(this.links.buffer);
  }
}
