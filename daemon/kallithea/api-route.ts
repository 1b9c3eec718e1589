import type { Caller } from '../accounts/authenticator.ts';
import type { Core } from '../core.ts';
import type { Route } from '../http/http-server.ts';
import type { MethodTable } from '../rpc/method-table.ts';

export function kallitheaApiRoute(
  _core: Core,
  _table: MethodTable,
  _identify: (apiKey: string, address: string) => Caller,
): Route {
  return () => Promise.resolve(undefined);
}
