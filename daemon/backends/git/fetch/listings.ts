import { LRUCache } from 'lru-cache';
import { giveWay, isSliceOver, toSetPaced } from '../../../base/system/pace.ts';
import { FLUSH, pktLines } from '../protocol/pkt-line.ts';
import type { Git } from '../repo/git-program.ts';
import type { Ref } from '../repo/packed-refs.ts';
import type { RefFiles } from '../repo/ref-files.ts';
import type { RefSnapshot } from '../repo/ref-snapshot.ts';
import { PINS } from '../repo/refs.ts';
import type { RepoConfig, RepoConfigs } from '../repo/repo-config.ts';
import type { Opening } from './fetch-request.ts';
import { lsRefsLine, parseLsRefs, type RefQuery, selectRefs } from './ls-refs.ts';
import type { Fetch, Reply } from './upload-pack.ts';

const PIECE_BYTES = 64 * 1024;
/** What an advertisement of protocol 0 lists. */
const ALL_REFS: RefQuery = { prefixes: [''], flags: new Set(['peel']) };

export interface Query extends Fetch, Opening {
  /** Runs work that starts git, once that has a place. */
  withPlace<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result>;
  /** Throws if the folder may no longer be the repository's. */
  confirmPlace(): void;
  /** The reply of `git upload-pack`. */
  askGit(): Reply;
}

/** What each id leads to through tag objects: itself, unless it is one. */
type Peeled = Map<string, string | undefined>;

/** What git has said of itself for a repository. */
interface Learnt {
  /** Of protocol 2. */
  greeting?: Buffer;
  /** Of protocol 0, apart from where HEAD points. */
  capabilities?: string;
}

/**
 * Answers advertisements and `ls-refs` from a snapshot of the refs. git is asked once for its capabilities and
 * for the target of each new tag, and whenever a request or a repository is unusual.
 */
export class Listings {
  readonly #configs: RepoConfigs;
  readonly #refFiles: RefFiles;
  readonly #learnt = new WeakMap<RepoConfig, Learnt>();
  /** By repository and id. */
  readonly #peeled = new LRUCache<string, string>({ max: 10_000 });

  constructor(configs: RepoConfigs, refFiles: RefFiles) {
    this.#configs = configs;
    this.#refFiles = refFiles;
  }

  async *serve(query: Query): Reply {
    const { git, protocol, request, isStateful } = query;
    const isVersion2 = protocol === 'version=2';
    const isKnownKind = !isStateful && (isVersion2 || (protocol === undefined && !request));
    const config = isKnownKind ? await this.#configOf(query) : undefined;
    if (!config) return yield* query.askGit();
    const learnt = this.#learnt.get(config) ?? {};
    this.#learnt.set(config, learnt);

    if (isVersion2 && !request) {
      if (!learnt.greeting) return yield* tap(query.askGit(), (reply) => (learnt.greeting = reply));
      query.confirmPlace();
      yield learnt.greeting;
      return true;
    }
    if (!isVersion2 && !learnt.capabilities)
      return yield* tap(query.askGit(), (start) => (learnt.capabilities = capabilitiesIn(start)));

    const wanted = isVersion2 ? query.isWhole && parseLsRefs(query.opening, config.objectFormat) : ALL_REFS;
    const refs = wanted && (await this.#refFiles.read(git.gitDir, config));
    if (!wanted || !refs) return yield* query.askGit();
    const shown = (): Generator<Ref> => shownRefs(refs, wanted, config);
    // What git says of a repository without refs depends on its version.
    if (!isVersion2 && shown().next().done) return yield* query.askGit();
    const peeled = await this.#peel(query, wanted.flags.has('peel') ? shown() : []);
    query.confirmPlace();
    const listed = withPeeled(shown(), peeled);
    yield* framed(
      isVersion2 ? lsRefsLines(listed, wanted) : advertisementLines(listed, learnt.capabilities!),
    );
    return true;
  }

  /** Changes when the refs do. Undefined if only git can tell. */
  async versionOfRefs(git: Git): Promise<string | undefined> {
    const config = await this.#configs.known(git);
    return config && (await this.#refFiles.read(git.gitDir, config))?.version;
  }

  /** Undefined if git cannot read it, which `upload-pack` will then report. */
  async #configOf(query: Query): Promise<RepoConfig | undefined> {
    const { git } = query;
    return (
      (await this.#configs.known(git)) ?? query.withPlace(() => this.#configs.of(git).catch(() => undefined))
    );
  }

  /** By id, for the refs whose files do not say. */
  async #peel(query: Query, refs: Iterable<Ref>): Promise<Peeled> {
    const { git } = query;
    const keyOf = (id: string): string => `${git.gitDir} ${id}`;
    const ids = await toSetPaced(refs, ({ id, peeled }) => (id && peeled === undefined ? id : undefined));
    const found: Peeled = new Map([...ids].map((id) => [id, this.#peeled.get(keyOf(id))]));
    const unknown = [...ids].filter((id) => found.get(id) === undefined);
    if (unknown.length === 0) return found;
    const input = unknown.map((id) => `${id}^{}\n`).join('');
    const lines = await query.withPlace((signal) =>
      git.lines(['cat-file', '--batch-check=%(objectname)'], { input, signal }),
    );
    for (const [at, id] of unknown.entries()) {
      // Any other line says that the object is missing.
      if (!/^[\da-f]+$/.test(lines[at] ?? '')) continue;
      found.set(id, lines[at]);
      this.#peeled.set(keyOf(id), lines[at]);
    }
    return found;
  }
}

function* shownRefs(refs: RefSnapshot, wanted: RefQuery, config: RepoConfig): Generator<Ref> {
  for (const slice of selectRefs(refs, wanted))
    yield* slice.filter(({ name }) => !name.startsWith(`${PINS}/`) && !config.isHiddenFromFetch(name));
}

function* withPeeled(refs: Iterable<Ref>, found: Peeled): Generator<Ref> {
  for (const ref of refs) {
    const peeled = ref.peeled === undefined ? found.get(ref.id) : undefined;
    yield peeled && peeled !== ref.id ? { ...ref, peeled } : ref;
  }
}

/** Passes on a reply, and shows the start of one that was sound to `learn`. */
async function* tap(reply: Reply, learn: (start: Buffer) => void): Reply {
  let start = Buffer.alloc(0);
  try {
    for (let next = await reply.next(); ; next = await reply.next()) {
      if (next.done && next.value) learn(start);
      if (next.done) return next.value;
      if (start.length < PIECE_BYTES) start = Buffer.concat([start, next.value]);
      yield next.value;
    }
  } finally {
    await reply.return(false);
  }
}

/** They follow a NUL on the first line; see "Reference Discovery" in gitprotocol-pack(5). */
const capabilitiesIn = (advertisement: Buffer): string | undefined =>
  /^[^\n]*?\0([^\n]*)\n/.exec(advertisement.toString('latin1'))?.[1]?.replace(/ symref=\S+/g, '');

function* advertisementLines(refs: Iterable<Ref>, capabilities: string): Generator<string> {
  let isFirst = true;
  for (const { name, id, target, peeled } of refs) {
    const symref = name === 'HEAD' && target ? ` symref=HEAD:${target}` : '';
    yield `${id} ${name}${isFirst ? `\0${capabilities}${symref}` : ''}`;
    if (peeled) yield `${peeled} ${name}^{}`;
    isFirst = false;
  }
}

function* lsRefsLines(refs: Iterable<Ref>, wanted: RefQuery): Generator<string> {
  for (const ref of refs) yield lsRefsLine(ref, wanted);
}

/** In pieces that are made as the client takes them, and then a flush. */
async function* framed(lines: Iterable<string>): AsyncGenerator<Buffer> {
  let [piece, length] = [[] as string[], 0];
  for (const line of lines) {
    piece.push(line);
    if ((length += line.length) < PIECE_BYTES) continue;
    yield pktLines(piece);
    [piece, length] = [[], 0];
    if (isSliceOver()) await giveWay();
  }
  yield Buffer.concat([pktLines(piece), FLUSH]);
}
