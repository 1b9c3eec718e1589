import { hash } from 'node:crypto';
import { Readable } from 'node:stream';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import { settlesWithin } from '../../../base/system/settles-within.ts';
import type { RepoRequest } from '../../../vcs/contract/backend.ts';
import { callerOf } from '../../../vcs/contract/push.ts';
import { type CloneCache, PATIENCE_MS } from '../../../vcs/downloads/clone-cache.ts';
import { type Download, type Downloads, KEEP_ALIVE_MS, type Lane } from '../../../vcs/downloads/downloads.ts';
import { Band, errorLine, pktLine, pktLines, sideBand } from '../protocol/pkt-line.ts';
import type { Opening } from './fetch-request.ts';
import type { Listings } from './listings.ts';
import { type Fetch, type Reply, uploadPack } from './upload-pack.ts';
import { offeredObjects, offeredRefLines } from './offered.ts';

interface Parts {
  settings: Settings;
  log: Log;
  downloads: Downloads;
}

export interface FetchCall extends Fetch, Opening {
  /** Shows a line to the user, for a transport that has a way beside the reply. */
  tell?: (line: string) => Promise<void>;
}

/** How the reply to a clone in protocol 0 begins. */
const NAK = pktLine('NAK\n');

/** Answers each request of a fetch. One that takes `git upload-pack` waits for its turn. */
export class Fetches {
  readonly #log: Log;
  /** Undefined if it is switched off. */
  readonly #clones: CloneCache | undefined;
  readonly #listings: Listings;
  readonly #queries: Lane;
  readonly #packs: Lane;

  constructor({ settings, log, downloads }: Parts, listings: Listings) {
    this.#listings = listings;
    this.#log = log;
    this.#clones = downloads.clones;
    this.#queries = downloads.lane(settings.git_max_queries, 'git_max_queries');
    this.#packs = downloads.lane(settings.git_max_downloads, 'git_max_downloads');
  }

  /** Returns whether all went well. If not, the client gets an error line. */
  async *serve(repoRequest: RepoRequest, call: FetchCall): Reply {
    const { opening, request, isStateful, signal, tell } = call;
    const isQuery = !request || opening.startsWith('command=ls-refs', 4);
    const lane = isQuery ? this.#queries : this.#packs;
    const download: Download = {
      caller: callerOf(repoRequest.pusher),
      signal,
      size: isQuery || /[\da-f]{4}have /.test(opening) ? 'small' : { repoPath: repoRequest.repo.path },
      isConversation: isStateful,
    };
    const { offers } = repoRequest.rules;
    const borrowed = opening.startsWith('command=fetch', 4)
      ? offeredObjects(call.git.gitDir, opening, offers)
      : [];
    let isAtWork = false;
    const run = (fetch: Fetch): Reply =>
      lane.serve({ ...download, signal: fetch.signal }, (own) => {
        isAtWork = true;
        repoRequest.confirmPlace();
        return uploadPack({ ...fetch, borrowed, signal: own }, this.#log);
      });
    const reply = isQuery
      ? this.#listings.serve({
          ...call,
          withPlace: (work) => this.#withPlace(download, work),
          confirmPlace: () => repoRequest.confirmPlace(),
          askGit: () => run(call),
        })
      : this.#share(repoRequest.repo.id, call, download, run);

    const band = isQuery || tell ? undefined : sideBandStart(call);
    let [keepAlives, hasBegun] = [0, false];
    try {
      const offered = isQuery ? offeredRefLines(opening, offers) : [];
      if (offered.length > 0) yield pktLines(offered);
      const first = reply.next();
      for (; !(await settlesWithin(first, KEEP_ALIVE_MS)); keepAlives++) {
        const notice = keepAlives === 0 && !isAtWork ? `${lane.notice}\n` : '';
        if (notice) await tell?.(notice);
        if (band === 'after NAK' && keepAlives === 0) yield NAK;
        // Before the pack, git older than 2.43.1 drops the last line feed of a message, and then never shows it.
        if (band)
          yield sideBand(Band.progress, Buffer.from(notice && band === 'at once' ? `${notice}\n` : notice));
      }
      for (let next = await first; ; next = await reply.next()) {
        if (next.done) return next.value;
        // The NAK went ahead of the keep-alives, so git's own is dropped.
        const hasNak =
          !hasBegun &&
          band === 'after NAK' &&
          keepAlives > 0 &&
          NAK.equals(next.value.subarray(0, NAK.length));
        hasBegun = true;
        yield hasNak ? next.value.subarray(NAK.length) : next.value;
      }
    } catch (error) {
      if (signal.aborted) return false;
      if (hasBegun) throw error;
      const { message } = explainError(error, this.#log);
      yield band && keepAlives > 0 ? sideBand(Band.fatal, Buffer.from(`${message}\n`)) : errorLine(message);
      return false;
    } finally {
      await reply.return(false);
      request?.destroy();
    }
  }

  /** Runs `work` within `git_max_queries`. For a short run of git, whose output does not go to the client. */
  async #withPlace<Result>(
    download: Download,
    work: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    // oxlint-disable-next-line require-yield
    const run = this.#queries.serve({ ...download, size: 'small' }, async function* (signal) {
      return await work(signal);
    });
    return (await run.next()).value as Result;
  }

  /** Equal clones share one run. Their key covers the refs, which decide what may be asked for. */
  async *#share(repoId: number, call: FetchCall, download: Download, run: (fetch: Fetch) => Reply): Reply {
    const { git, protocol, opening } = call;
    if (!this.#clones || !isClone(call)) return yield* run(call);
    const refs =
      (await this.#listings.versionOfRefs(git)) ??
      (await this.#withPlace(download, async (signal) =>
        hash('sha256', (await git.attempt(['show-ref', '--head'], { signal })).stdout),
      ));
    const key = hash('sha256', `${repoId}\0${protocol}\0${opening}\0${refs}`);
    const patienceMs = call.tell || sideBandStart(call) ? PATIENCE_MS.withKeepAlives : PATIENCE_MS.inSilence;
    return yield* this.#clones.serve(key, call.signal, patienceMs, (signal) =>
      run({ ...call, request: Readable.from([Buffer.from(opening, 'latin1')]), signal }),
    );
  }
}

const isClone = ({ opening, isWhole }: FetchCall): boolean =>
  isWhole && /0009done\n(0000)?$/.test(opening) && !/[\da-f]{4}have /.test(opening);

/**
 * When the client takes messages on the side band. In protocol 2 that is from the start; in protocol 0 only after
 * the negotiation, whose outcome is certain only for a full clone. See gitprotocol-v2(5) and gitprotocol-pack(5).
 */
function sideBandStart(call: FetchCall): 'at once' | 'after NAK' | undefined {
  const { opening } = call;
  if (/[\da-f]{4}sideband-all/.test(opening)) return 'at once';
  const isFullClone = isClone(call) && !/[\da-f]{4}(deepen|shallow)/.test(opening);
  return isFullClone && /^[\da-f]{4}want [^\n]* side-band/.test(opening) ? 'after NAK' : undefined;
}
