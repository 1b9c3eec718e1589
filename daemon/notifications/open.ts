import { AppError } from '../../schemas/errors.ts';
import { subscribe, unsubscribe } from '../../schemas/methods/notifications.ts';
import type { Core } from '../core.ts';
import type { Feature } from '../feature.ts';
import { refuseOtherSites } from '../http/cross-site.ts';
import { webSocketReply } from '../http/exchange.ts';
import type { Route } from '../http/http-server.ts';
import { bind, type MethodTable } from '../rpc/method-table.ts';
import type { Identify } from '../rpc/rpc-route.ts';
import { RpcSocket } from './rpc-socket.ts';

export interface Notifications extends Feature {
  /** `/_admin/ws`. Each method declares its own permission. */
  route(table: MethodTable, identify: Identify): Route;
}

const PROGRESS_MS = 500;
/** Keys and sessions expire without an event. */
const RECHECK_MS = 5000;

function needsSocket(): never {
  throw new AppError('invalid_input', 'subscriptions need a WebSocket: connect to /_admin/ws');
}

export function openNotifications(core: Core): Notifications {
  const clients = new Set<RpcSocket>();
  const wakeAll = (): void => clients.forEach((client) => client.wake());
  core.store.onEvent(wakeAll);
  const timers = [
    setInterval(wakeAll, RECHECK_MS),
    setInterval(() => clients.forEach((client) => client.sendProgress()), PROGRESS_MS),
  ];

  return {
    methods: [bind(subscribe, needsSocket), bind(unsubscribe, needsSocket)],
    route: (table, identify) => async (request) => {
      if (request.path !== '/_admin/ws') return undefined;
      refuseOtherSites(request);
      const caller = await identify(request, () => {});
      return webSocketReply((socket) => {
        const client = new RpcSocket(core, table, socket, caller, () => clients.delete(client));
        clients.add(client);
        return client;
      });
    },
    close: () => timers.forEach(clearInterval),
  };
}
