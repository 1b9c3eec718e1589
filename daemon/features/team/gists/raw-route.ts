import { isBinary } from '../../../../schemas/decoding.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { HttpReply } from '../../../base/http/exchange.ts';
import type { Route } from '../../../base/http/http-server.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import { refuseLimited } from '../../../model/access/limited-callers.ts';
import type { Identify } from '../../../model/accounts/caller.ts';
import type { Keys } from '../../../model/accounts/keys.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import { BINARY, imageTypeOf, textTypeOf } from '../../reading/raw/serving/content-types.ts';
import { checkKeyUse, findCaller } from '../../reading/raw/serving/credentials.ts';
import { guardedRoute, segmentsOf } from '../../reading/raw/serving/guarded-route.ts';
import { disposition, etagOf, unlessCached } from '../../reading/raw/serving/replies.ts';
import { requireFile, requireGist, requireRevision } from './lookup.ts';
import type { Gists, StoredFile } from './records.ts';

const BETWEEN_FILES = Buffer.from('\n\n');

interface Parts {
  settings: Settings;
  log: Log;
  site: SiteSettings;
  keys: Keys;
  authenticator: Authenticator;
  access: Access;
}

/** `/_admin/gists/<id>/<rev>/raw[/<file>]`, for whoever may visit the site. */
export function gistRawRoute(parts: Parts, gists: Gists, identify: Identify): Route {
  /** Text is plain text, whatever it is called. */
  function reply(files: StoredFile[], name: string): HttpReply {
    const body = Buffer.concat(files.flatMap((file) => [BETWEEN_FILES, gists.bytesOf(file)]).slice(1));
    const type = isBinary(body) ? imageTypeOf(name) : textTypeOf(body, parts.settings.default_encoding);
    const headers = { 'content-type': type ?? BINARY, ...disposition(type ? 'inline' : 'attachment', name) };
    return { status: 200, headers, body };
  }

  return guardedRoute(parts, async (request) => {
    if (!request.path.startsWith('/_admin/gists/')) return undefined;
    const [accessId = '', rev = '', view, ...names] = segmentsOf(request).slice(2);
    if (view !== 'raw') return undefined;
    const query = new URLSearchParams(request.query);
    const caller = await findCaller(parts, identify, request, query);
    parts.access.check(caller, { needs: 'visit' }, {});
    refuseLimited(caller);
    checkKeyUse(parts, { listedAs: 'GistsController:show' }, request, query);
    const revision = requireRevision(gists, requireGist(gists, accessId), rev);
    const name = names.join('/');
    const files = name ? [requireFile(revision, name)] : revision.files;
    return unlessCached(request, etagOf(revision.hash, name), () => reply(files, name || 'gist.txt'));
  });
}
