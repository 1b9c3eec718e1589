// A segment is a paged file that never changes. It holds documents in the order of their keys: 8 bytes of
// identity for each, a table of heads as JSON, a table of deflated texts, and grams for heads and for texts.
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import { firstWhere } from './bisect.ts';
import { isEmpty } from './bits.ts';
import type { Document, Head } from './documents.ts';
import { fold, gramBytes } from './folding.ts';
import { Draft, PagedFile } from './paged-file.ts';
import { narrowByPostings, type Postings, writePostings } from './postings.ts';
import { narrowBySignatures, type Signatures, writeSignatures } from './signatures.ts';

export type Part = 'head' | 'text';

/** Where things lie in a segment. The manifest keeps it. */
export interface Layout {
  name: string;
  count: number;
  bytes: number;
  identities: number;
  heads: number;
  texts: number;
  grams: Record<Part, Postings & Signatures>;
}

/** zlib's default chunk of 16 KiB for each short text would be most of the thread's memory. */
const deflate = (text: string): Uint8Array =>
  text === ''
    ? new Uint8Array()
    : deflateRawSync(text, { level: 3, chunkSize: constants.Z_MIN_CHUNK + (text.length >> 1) });

export function writeSegment(folder: string, unsorted: Document[]): Layout {
  const documents = unsorted.toSorted((one, other) => (one.head.key < other.head.key ? -1 : 1));
  const draft = new Draft();
  const writeGrams = (textOf: (document: Document) => string): Postings & Signatures => {
    const texts = documents.map((document) => gramBytes(fold(textOf(document))));
    return { ...writePostings(draft, texts), ...writeSignatures(draft, texts) };
  };
  const identities = Buffer.alloc(8 * documents.length);
  for (const [at, { identity }] of documents.entries()) identities.writeBigUInt64LE(identity, 8 * at);
  const layout = {
    name: `${randomBytes(8).toString('hex')}.segment`,
    count: documents.length,
    identities: draft.add(identities),
    heads: draft.addEntries(documents.map(({ head }) => Buffer.from(JSON.stringify(head)))),
    texts: draft.addEntries(documents.map(({ text }) => deflate(text))),
    grams: {
      head: writeGrams(({ head }) => Object.values(head.fields).flat().join('\n')),
      text: writeGrams(({ text }) => text),
    },
  };
  return { ...layout, bytes: draft.write(join(folder, layout.name)) };
}

export class Segment {
  readonly #layout: Layout;
  readonly #file: PagedFile;

  constructor(folder: string, layout: Layout) {
    this.#layout = layout;
    this.#file = new PagedFile(join(folder, layout.name));
  }

  identity(document: number): bigint {
    return this.#file.read(this.#layout.identities + 8 * document, 8).readBigUInt64LE();
  }

  head(document: number): Head {
    return JSON.parse(this.#file.entry(this.#layout.heads, document).toString()) as Head;
  }

  text(document: number): string {
    const deflated = this.#file.entry(this.#layout.texts, document);
    return deflated.length === 0 ? '' : inflateRawSync(deflated).toString();
  }

  /** The first document whose key follows this one. */
  firstAfter(key: string): number {
    return firstWhere(this.#layout.count, (document) => this.head(document).key > key);
  }

  /** Clears in the bitmap `documents` nearly all whose `part` lacks `wanted`, and none that has it. */
  narrow(part: Part, wanted: Buffer, documents: Buffer): void {
    const { grams, count } = this.#layout;
    narrowByPostings(this.#file, grams[part], wanted, documents);
    if (!isEmpty(documents)) narrowBySignatures(this.#file, grams[part], count, wanted, documents);
  }

  verify(): void {
    this.#file.verify(this.#layout.bytes);
  }

  close(): void {
    this.#file.close();
  }
}

export function withSegment<Result>(
  folder: string,
  layout: Layout,
  use: (segment: Segment) => Result,
): Result {
  const segment = new Segment(folder, layout);
  try {
    return use(segment);
  } finally {
    segment.close();
  }
}
