import type { Level } from '../../../../../schemas/permissions.ts';
import type { HttpReply, HttpRequest } from '../../../../base/http/exchange.ts';
import type { Caller } from '../../../../model/accounts/caller.ts';
import type { RepoRecord } from '../../../../model/repos/records.ts';
import { callerOf } from '../../../../vcs/contract/push.ts';
import type { Download } from '../../../../vcs/downloads/downloads.ts';

/** A request for a view, by a caller who has the level that it needs. */
export interface ViewRequest {
  request: HttpRequest;
  query: URLSearchParams;
  caller: Caller;
  repo: RepoRecord;
  /** The decoded segments after the view's own. */
  rest: string[];
}

/** What the daemon serves itself at `/<repository>/<segment>/…`. */
export interface View {
  segment: string;
  needs: Exclude<Level, 'none'>;
  /** Its name in `api_access_controllers_whitelist`. Null if keys always open it. */
  listedAs: string | null;
  /** Without it, the view takes whatever has at least one more segment. */
  takes?(rest: string[], query: URLSearchParams): boolean;
  serve(viewRequest: ViewRequest): Promise<HttpReply>;
}

export const downloadOf = ({ request, caller }: ViewRequest, size: Download['size']): Download => ({
  caller: callerOf({ username: caller.user?.username, address: caller.address }),
  signal: request.signal,
  size,
});
