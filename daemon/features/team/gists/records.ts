import { createHash, randomInt } from 'node:crypto';
import { AppError } from '../../../../schemas/errors.ts';
import { type Collection, cursorAt, type Indexes, type Writes } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';

export interface GistRecord {
  id: number;
  /** What URLs hold: the id of a public gist, a secret for a private one. */
  accessId: string;
  type: 'public' | 'private';
  ownerId: number;
  description: string;
  createdAt: number;
  modifiedAt: number;
  expiresAt: number | null;
}

export interface StoredFile {
  name: string;
  size: number;
  contentId: number;
}

export interface RevisionRecord {
  id: number;
  gistId: number;
  /** Counts from 0 within the gist, as Mercurial does. */
  number: number;
  /** 40 hex digits. An imported revision keeps its Mercurial hash. */
  hash: string;
  /** A user name, as it was at the time. */
  author: string;
  time: number;
  files: StoredFile[];
}

/** Revisions of one gist share the contents that are equal. */
interface ContentRecord {
  id: number;
  gistId: number;
  sha256: string;
  bytes: Uint8Array;
}

export interface NewFile {
  name: string;
  bytes: Uint8Array;
}

/** `files` is the whole gist at that revision. */
export interface NewRevision extends Pick<RevisionRecord, 'author' | 'time'> {
  hash?: string;
  files: NewFile[];
}

/** Only an import gives the ids. */
export type NewGist = Omit<GistRecord, 'id' | 'accessId'> & Partial<Pick<GistRecord, 'id' | 'accessId'>>;

const gistIndexes = {
  accessId: ({ accessId }) => [[accessId]],
  public: ({ type, createdAt }) => (type === 'public' ? [[createdAt]] : []),
  owner: ({ ownerId, type, createdAt }) => [[ownerId, type, createdAt]],
  expiry: ({ expiresAt }) => (expiresAt === null ? [] : [[expiresAt]]),
} satisfies Indexes<GistRecord>;

const revisionIndexes = {
  number: ({ gistId, number }) => [[gistId, number]],
  hash: ({ gistId, hash }) => [[gistId, hash]],
} satisfies Indexes<RevisionRecord>;

const contentIndexes = { gist: ({ gistId, sha256 }) => [[gistId, sha256]] } satisfies Indexes<ContentRecord>;

/** Leaves out the characters that look alike. Twenty of them hold 116 bits. */
const SECRET_ALPHABET = '23456789abcdefghjklmnpqrstuvwxyzABCDEFGHJKLMNPQRSTUVWXYZ';
const newSecret = (): string =>
  Array.from({ length: 20 }, () => SECRET_ALPHABET[randomInt(SECRET_ALPHABET.length)]).join('');

/** Gists with all their revisions. Limits, permissions and events are the caller's business. */
export class Gists {
  readonly records: Collection<GistRecord, keyof typeof gistIndexes>;
  readonly revisions: Collection<RevisionRecord, keyof typeof revisionIndexes>;
  readonly #contents: Collection<ContentRecord, keyof typeof contentIndexes>;

  constructor(store: Store) {
    this.records = store.collection<GistRecord, keyof typeof gistIndexes>('gists', gistIndexes);
    this.revisions = store.collection<RevisionRecord, keyof typeof revisionIndexes>(
      'gistRevisions',
      revisionIndexes,
    );
    this.#contents = store.collection<ContentRecord, keyof typeof contentIndexes>(
      'gistContents',
      contentIndexes,
    );
  }

  /** Also finds one that has expired and is not yet cleaned up. */
  find(accessId: string): GistRecord | undefined {
    return this.records.find('accessId', accessId);
  }

  latest(gist: GistRecord): RevisionRecord {
    return this.revisions.page({ index: 'number', prefixes: [[gist.id]], descending: true, limit: 1 })
      .items[0]!;
  }

  /** Up to two, which is enough to tell whether the start of a hash is ambiguous. */
  revisionsStarting(gist: GistRecord, start: string): RevisionRecord[] {
    const after = cursorAt([start, 0]);
    const { items } = this.revisions.page({ index: 'hash', prefixes: [[gist.id]], after, limit: 2 });
    return items.filter(({ hash }) => hash.startsWith(start));
  }

  bytesOf({ contentId }: StoredFile): Buffer {
    const { buffer, byteOffset, byteLength } = this.#contents.get(contentId)!.bytes;
    return Buffer.from(buffer, byteOffset, byteLength);
  }

  /** `revisions` come oldest first, and there is at least one. */
  add(writes: Writes, fields: NewGist, revisions: NewRevision[]): GistRecord {
    if (revisions.length === 0) throw new AppError('invalid_input', 'a gist needs at least one revision');
    const id = fields.id ?? this.#freeId();
    const accessId = fields.accessId ?? (fields.type === 'public' ? String(id) : newSecret());
    if (this.records.get(id) || this.find(accessId))
      throw new AppError('conflict', `gist ${id} already exists`);
    const gist = this.records.put(writes, { ...fields, id, accessId });
    for (const revision of revisions) this.addRevision(writes, gist, revision);
    return gist;
  }

  addRevision(writes: Writes, gist: GistRecord, { hash, author, time, files }: NewRevision): RevisionRecord {
    const revision = {
      gistId: gist.id,
      number: this.revisions.count('number', gist.id),
      author,
      time,
      files: files.map((file) => this.#store(writes, gist.id, file)),
    };
    hash ??= createHash('sha1').update(JSON.stringify(revision)).digest('hex');
    return this.revisions.insert(writes, { ...revision, hash });
  }

  remove(writes: Writes, gist: GistRecord): void {
    const revisions = this.revisions.filter('number', gist.id);
    const contentIds = new Set(revisions.flatMap(({ files }) => files.map(({ contentId }) => contentId)));
    for (const id of contentIds) this.#contents.remove(writes, id);
    for (const { id } of revisions) this.revisions.remove(writes, id);
    this.records.remove(writes, gist.id);
  }

  /** An imported gist may have a number in its URL that is not its id. */
  #freeId(): number {
    let id = this.records.lastId + 1;
    while (this.find(String(id))) id++;
    return id;
  }

  #store(writes: Writes, gistId: number, { name, bytes }: NewFile): StoredFile {
    const sha256 = createHash('sha256').update(bytes).digest('hex');
    const content =
      this.#contents.find('gist', gistId, sha256) ?? this.#contents.insert(writes, { gistId, sha256, bytes });
    return { name, size: bytes.length, contentId: content.id };
  }
}
