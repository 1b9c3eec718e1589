import { Random } from './random.ts';

export interface Commit {
  author: string;
  /** Seconds since 1970. */
  time: number;
  message: string;
  /** The new content of each added or edited path. */
  files: Map<string, Buffer>;
}

interface SourceFile {
  path: string;
  content: Buffer;
}

interface Folder {
  /** Empty for the root; otherwise it ends in a slash. */
  prefix: string;
  depth: number;
  files: SourceFile[];
}

const maxDepth = 5;
const newline = 0x0a;
const syllables = 'ba con de ex fi get hash in key lo mem no op pack re set tr un val wr'.split(' ');

/** Code-like text: as in real code, a few words make up most of it. */
export class Writer {
  readonly #random: Random;
  readonly #words: string[];

  constructor(random: Random) {
    this.#random = random;
    this.#words = Array.from({ length: 4000 }, () =>
      Array.from({ length: 1 + random.below(4) }, () => random.pick(syllables)).join(''),
    );
  }

  word(): string {
    return this.#random.pick(this.#words, 4);
  }

  sentence(words: number): string {
    return Array.from({ length: words }, () => this.word()).join(' ');
  }

  lines(count: number): Buffer {
    return Buffer.from(Array.from({ length: count }, () => this.#line()).join(''));
  }

  #line(): string {
    const indent = '\t'.repeat(this.#random.below(4));
    const shape = this.#random.below(10);
    if (shape < 4) return `${indent}${this.word()} = ${this.word()}(${this.word()}, ${this.word()});\n`;
    if (shape < 6) return `${indent}if (${this.word()}->${this.word()} < ${this.#random.below(256)}) {\n`;
    if (shape < 8) return `${indent}}\n`;
    if (shape < 9) return `${indent}/* ${this.sentence(7)} */\n`;
    return `${indent}return ${this.word()};\n`;
  }
}

/**
 * An endless linear history of a growing source tree. A commit adds or edits a few files, mostly
 * in one folder, and old files change most often, which gives long delta chains.
 */
export function* sourceHistory(seed: string): Generator<Commit, never> {
  const random = new Random(seed);
  const writer = new Writer(random);
  const folders: Folder[] = [{ prefix: '', depth: 0, files: [] }];
  let fileCount = 0;

  function addFolder(): Folder {
    const parent = random.pick(
      folders.filter(({ depth }) => depth < maxDepth),
      3,
    );
    const prefix = `${parent.prefix}${writer.word()}${folders.length}/`;
    const folder: Folder = { prefix, depth: parent.depth + 1, files: [] };
    folders.push(folder);
    return folder;
  }

  function addFile(folder: Folder): SourceFile {
    const path = `${folder.prefix}${writer.word()}_${fileCount++}.${random.pick(['c', 'h', 'txt'], 2)}`;
    const file = { path, content: writer.lines(20 + random.below(1200, 4)) };
    folder.files.push(file);
    return file;
  }

  function editFile(file: SourceFile): SourceFile {
    for (let hunks = 1 + random.below(4, 2); hunks > 0; hunks--) {
      const { content } = file;
      const lineStart = (offset: number) => content.indexOf(newline, offset) + 1 || content.length;
      const start = lineStart(random.below(content.length));
      const end = lineStart(start + random.below(300, 2));
      const inserted = writer.lines(1 + random.below(14, 2));
      file.content = Buffer.concat([content.subarray(0, start), inserted, content.subarray(end)]);
    }
    return file;
  }

  for (let time = 1_200_000_000; ; time += 1 + random.below(14_400)) {
    const files = new Map<string, Buffer>();
    let folder = random.below(200) === 0 ? addFolder() : random.pick(folders, 2);
    for (let changes = 1 + random.below(6, 3); changes > 0; changes--) {
      const adds = folder.files.length === 0 || random.below(20) === 0;
      const { path, content } = adds ? addFile(folder) : editFile(random.pick(folder.files, 2));
      files.set(path, content);
      if (random.below(4) === 0) folder = random.pick(folders, 2);
    }
    const author = random.below(300, 3);
    yield {
      author: `Author ${author} <author${author}@example.com>`,
      time,
      message: `${writer.sentence(6)}\n\n${writer.sentence(5 + random.below(80, 2))}`,
      files,
    };
  }
}
