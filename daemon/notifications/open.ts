import type { Core } from '../core.ts';
import type { Feature } from '../feature.ts';
import type { Route } from '../http/http-server.ts';
import type { MethodTable } from '../rpc/method-table.ts';
import type { Identify } from '../rpc/rpc-route.ts';

export interface Notifications extends Feature {
  route(table: MethodTable, identify: Identify): Route;
}

export function openNotifications(_core: Core): Notifications {
  return { methods: [], route: () => () => Promise.resolve(undefined) };
}
