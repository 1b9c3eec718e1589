import type { Browsing } from '../browse/browsing.ts';
import type { Route } from '../http/http-server.ts';
import type { Identify } from '../rpc/rpc-route.ts';

export function rawRoute(_browsing: Browsing, _identify: Identify): Route {
  return () => Promise.resolve(undefined);
}
