import { LinkList } from './link-list.ts';
import { idLengthOf } from './format.ts';
import type { PackSetup } from './tasks.ts';

export const MAX_WARNINGS = 20;

/** What inspecting objects turns up. */
export class Findings {
  readonly idLength: number;
  /** The id of the object being inspected, one character a byte. */
  subject = '';
  /** Git could not follow the links of some object. */
  malformed = false;
  warnings: string[] = [];
  /** The hashes that Git LFS pointers name. */
  lfsDigests: string[] = [];
  readonly links: LinkList;

  constructor(setup: PackSetup) {
    this.idLength = idLengthOf(setup.objectFormat);
    this.links = new LinkList(setup);
  }

  get subjectHex(): string {
    return Buffer.from(this.subject, 'latin1').toString('hex');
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
    this.lfsDigests = [];
  }
}
