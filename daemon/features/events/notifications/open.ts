import { AppError } from '../../../../schemas/errors.ts';
import { subscribe, unsubscribe } from '../../../../schemas/methods/notifications.ts';
import { refuseOtherSites } from '../../../base/http/cross-site.ts';
import { webSocketReply } from '../../../base/http/exchange.ts';
import type { Route } from '../../../base/http/http-server.ts';
import type { MethodTable } from '../../../base/rpc/method-table.ts';
import type { Caller, Identify } from '../../../model/accounts/caller.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { bind, type Feature } from '../../feature.ts';
import { RpcSocket, type SocketParts } from './rpc-socket.ts';

export interface Notifications extends Feature {
  /** `/_admin/ws`. Each method declares its own permission. */
  route(table: MethodTable<Caller>, identify: Identify, port: 'web' | 'control'): Route;
}

const PROGRESS_MS = 500;
/** Keys and sessions expire without an event. */
const RECHECK_MS = 5000;

function needsSocket(): never {
  throw new AppError('invalid_input', 'subscriptions need a WebSocket: connect to /_admin/ws');
}

interface Parts extends SocketParts {
  pushes: Pushes;
  cluster: Cluster | undefined;
}

export async function openNotifications(given: Parts): Promise<Notifications> {
  const { cluster } = given;
  const clustered = cluster && (await import('./clustered.ts'));
  const leaderPushes = clustered && new clustered.LeaderPushes(cluster, given.pushes);
  const parts = { ...given, pushes: leaderPushes ?? given.pushes };
  const clients = new Set<RpcSocket>();
  const wakeAll = (): void => clients.forEach((client) => client.wake());
  parts.store.onEvent(wakeAll);
  const timers = [
    setInterval(wakeAll, RECHECK_MS),
    setInterval(() => {
      void leaderPushes?.refresh([...clients].some((client) => client.wantsProgress));
      for (const client of clients)
        if (cluster?.node.isCutOff) client.dismiss();
        else client.sendProgress();
    }, PROGRESS_MS),
  ];

  return {
    methods: [bind(subscribe, needsSocket), bind(unsubscribe, needsSocket)],
    peerRoutes: leaderPushes ? [leaderPushes.route] : [],
    route: (table, identify, port) => async (request) => {
      if (request.path !== '/_admin/ws') return undefined;
      refuseOtherSites(request);
      const caller = await identify(request, () => {});
      return webSocketReply((socket) => {
        const client = new RpcSocket(
          parts,
          table,
          socket,
          caller,
          () => clients.delete(client),
          clustered?.placeCalls(cluster!, port, request),
        );
        clients.add(client);
        return client;
      });
    },
    close: () => timers.forEach(clearInterval),
  };
}
