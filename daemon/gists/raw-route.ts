import { isBinary } from '../../schemas/decoding.ts';
import type { Core } from '../core.ts';
import type { HttpReply } from '../http/exchange.ts';
import type { Route } from '../http/http-server.ts';
import { BINARY, imageTypeOf, textTypeOf } from '../raw/content-types.ts';
import { checkKeyUse, findCaller } from '../raw/credentials.ts';
import { guardedRoute, segmentsOf } from '../raw/guarded-route.ts';
import { disposition, etagOf, unlessCached } from '../raw/replies.ts';
import type { Identify } from '../rpc/rpc-route.ts';
import { requireFile, requireGist, requireRevision } from './lookup.ts';
import type { Gists, StoredFile } from './records.ts';

const BETWEEN_FILES = Buffer.from('\n\n');

/** `/_admin/gists/<id>/<rev>/raw[/<file>]`, for whoever may visit the site. */
export function gistRawRoute(core: Core, gists: Gists, identify: Identify): Route {
  /** Text is plain text, whatever it is called. */
  function reply(files: StoredFile[], name: string): HttpReply {
    const body = Buffer.concat(files.flatMap((file) => [BETWEEN_FILES, gists.bytesOf(file)]).slice(1));
    const type = isBinary(body) ? imageTypeOf(name) : textTypeOf(body, core.settings.default_encoding);
    const headers = { 'content-type': type ?? BINARY, ...disposition(type ? 'inline' : 'attachment', name) };
    return { status: 200, headers, body };
  }

  return guardedRoute(core, async (request) => {
    if (!request.path.startsWith('/_admin/gists/')) return undefined;
    const [accessId = '', rev = '', view, ...names] = segmentsOf(request).slice(2);
    if (view !== 'raw') return undefined;
    const query = new URLSearchParams(request.query);
    core.access.check(await findCaller(core, identify, request, query), { needs: 'visit' }, {});
    checkKeyUse(core, { listedAs: 'GistsController:show' }, request, query);
    const revision = requireRevision(gists, requireGist(gists, accessId), rev);
    const name = names.join('/');
    const files = name ? [requireFile(revision, name)] : revision.files;
    return unlessCached(request, etagOf(revision.hash, name), () => reply(files, name || 'gist.txt'));
  });
}
