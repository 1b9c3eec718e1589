import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { AppError } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { HttpRequest } from '../../../base/http/exchange.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { RepoRequest } from '../../../vcs/contract/backend.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { PreparedPush } from '../../../vcs/contract/editor.ts';
import type { RepoRequests } from '../../../vcs/requests/repo-requests.ts';

/** The end of it says why a hook refused. */
const MOST_OUTPUT_IN_ERROR = 4000;

export const branchMoved = (): AppError =>
  new AppError('conflict', 'the branch has changed since you opened it');

/**
 * Hands a commit to the back end as a client's push, so that it passes the same rules, hooks, crash
 * recovery and journal. Returns what hooks printed.
 */
export async function deliver(
  { backends, log }: { log: Log; backends: Backends },
  repoRequests: RepoRequests,
  { caller, repo }: { caller: Caller; repo: RepoRecord },
  prepared: PreparedPush,
  lostRace = branchMoved(),
): Promise<string> {
  const chunks = chunksOf(prepared);
  const request = requestFor(prepared, caller, chunks);
  const call = await backends.require(repo.type).claim(request);
  if (!call) throw new Error('the back end does not know its own push');
  let failure: AppError | undefined;
  const repoRequest = watched(repoRequests.open(caller, repo, request.signal, 'push_local'), (error) => {
    failure = explainError(error, log);
    return failure;
  });
  const { body = '' } = await call.serve(repoRequest);
  const reply =
    typeof body === 'string' || body instanceof Uint8Array ? Buffer.from(body) : await buffer(body);
  await chunks.return(undefined);
  const { output, refusal } = await prepared.readReply(reply);
  const error = failure ?? refusal;
  if (!error) return output;
  if (error.code === 'conflict') throw lostRace;
  const message = `${error.message}\n${output.slice(-MOST_OUTPUT_IN_ERROR)}`.trim();
  throw new AppError(error.code, message, error.details);
}

async function* chunksOf({ body, rest }: PreparedPush): AsyncGenerator<Buffer> {
  yield body;
  if (rest) yield* createReadStream(rest.path, { highWaterMark: MiB });
}

function requestFor(prepared: PreparedPush, caller: Caller, chunks: AsyncIterable<Buffer>): HttpRequest {
  const { endpoint, query, headers, body, rest } = prepared;
  return {
    method: 'POST',
    path: `/repository${endpoint}`,
    query,
    headers: new Map([
      ...Object.entries(headers),
      ['content-length', String(body.length + (rest?.size ?? 0))],
    ]),
    peerAddress: caller.address,
    body: new ByteReader(chunks),
    signal: new AbortController().signal,
  };
}

/** The wire protocols carry a failure's words but not its code, so it is noted on its way there. */
function watched(repoRequest: RepoRequest, note: (error: unknown) => AppError): RepoRequest {
  return {
    ...repoRequest,
    async beginPush(body, declaredSize) {
      const push = await repoRequest.beginPush(body, declaredSize).catch((error: unknown) => {
        throw note(error);
      });
      const fail = push.fail.bind(push);
      push.fail = async (error) => note(await fail(error));
      return push;
    },
  };
}
