import { AppError, type ErrorData } from '../../../../schemas/errors.ts';
import type { PushStatus } from '../../../../schemas/methods/pushes.ts';
import { type HttpRequest, jsonReply } from '../../../base/http/exchange.ts';
import type { Route } from '../../../base/http/http-server.ts';
import type { RpcReply } from '../../../base/rpc/json-rpc.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { RunningPushes } from '../../changing/pushes/methods.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { type Forward, peerPath, peerRequest, postJson } from '../../cluster/requests/calls.ts';
import type { PlaceCall } from './rpc-socket.ts';

const NAME = 'pushes';
const PATIENCE_MS = 2000;

/** A socket stays on its node. Each call on it goes where a POST with the handshake's headers would. */
export function placeCalls(
  { router, scopes }: Cluster,
  port: 'web' | 'control',
  handshake: HttpRequest,
): PlaceCall {
  // A client that leaves does not cancel its call.
  const request = { ...handshake, path: '/_admin/rpc', signal: new AbortController().signal };
  return (method, params, run) => {
    async function there(forward: Forward): Promise<unknown> {
      const { result, error } = (await postJson(forward, port, request, {
        jsonrpc: '2.0',
        id: 1,
        method,
        params,
      })) as RpcReply;
      if (error)
        throw AppError.fromData({
          code: 'internal',
          ...(error.data as Partial<ErrorData>),
          message: error.message,
        });
      return result;
    }
    return router.dispatch({
      signal: request.signal,
      here: (scope) => run().finally(() => scopes.whenLogged(scope)),
      there: method.startsWith('events.') ? undefined : there,
    });
  };
}

/** The pushes that run on the leader, as any node's sockets show them. */
export class LeaderPushes implements RunningPushes {
  readonly #cluster: Cluster;
  readonly #own: Pushes;
  #heard: RunningPushes['running'] = [];
  #isAsking = false;

  constructor(cluster: Cluster, own: Pushes) {
    this.#cluster = cluster;
    this.#own = own;
  }

  get running(): RunningPushes['running'] {
    return this.#cluster.node.term ? this.#own.running : this.#heard;
  }

  readonly route: Route = async ({ path }) =>
    path === peerPath(NAME)
      ? jsonReply(
          200,
          this.#own.running.map(({ status }) => status),
        )
      : undefined;

  /** Never rejects. */
  async refresh(isWanted: boolean): Promise<void> {
    const { node, router } = this.#cluster;
    if (!isWanted || node.term) this.#heard = [];
    if (!isWanted || node.term || this.#isAsking) return;
    this.#isAsking = true;
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const statuses = await router
      .dispatch({ signal, there: (forward) => postJson(forward, 'peers', peerRequest(NAME, signal), {}) })
      .catch(() => []);
    this.#heard = Array.isArray(statuses) ? (statuses as PushStatus[]).map((status) => ({ status })) : [];
    this.#isAsking = false;
  }
}
