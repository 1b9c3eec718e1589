import { systemErrorCode } from '../../../../schemas/errors.ts';
import type { Finding } from '../../../../schemas/methods/doctor.ts';
import { formatBytes } from '../../../../schemas/units.ts';
import { isUnknownIssuer } from '../../../base/outbound/outbound.ts';
import { ok, problem, warning } from '../../findings.ts';
import { clientHangs, explainLimit, unreadableNames } from './engine.ts';
import { type Answer, type Flow, OPENING, Prober } from './prober.ts';
import type { Echo } from './probes.ts';
import { type Fault, remedyFor } from './remedies.ts';

/** The URL under test, and what is known of any proxy behind it. */
interface Target {
  url: URL;
  /** The URL's path, without a last slash. */
  prefix: string;
  hasProxy: boolean;
  cure: (fault: Fault) => string[];
}

/** What clients on this machine add to their requests. */
export interface ClientTraits {
  /** `name:password`, for a proxy that signs users in. */
  login?: string | undefined;
  /** The lines of git's http.extraHeader. */
  extraHeaders?: string[];
}

/** Tests what lies between this machine and the server at `base`. `getTicket` is asked once that answers. */
export async function examineUrl(
  base: string,
  getTicket: () => Promise<string>,
  { login, extraHeaders = [] }: ClientTraits = {},
): Promise<Finding[]> {
  const prober = new Prober(base, login);
  const found: Finding[] = [];
  try {
    const health = await prober.get('/_admin/health');
    const server = String(health.headers['server'] ?? '');
    const url = new URL(base);
    const target: Target = {
      url,
      prefix: url.pathname.replace(/\/$/, ''),
      // Faliro sends neither header.
      hasProxy: server !== '' || 'via' in health.headers,
      cure: (fault) => remedyFor(fault, server),
    };
    const obstacle = findObstacle(target, health);
    if (obstacle) return [obstacle];
    found.push(health.status === 200 ? ok('health', 'Faliro answers') : problem('health', health.text));

    prober.ticket = await getTicket();
    const answer = await prober.askEcho();
    const limit = explainLimit(answer, target.cure);
    if (limit) return [...found, limit];
    const echo = prober.readEcho(answer);
    found.push(...checkHeaders(target, echo));
    const flows = [
      checkUploads(target, prober, echo),
      checkDownload(target, prober),
      checkWebSocket(target, prober),
      checkClientHeaders(prober, unreadableNames(extraHeaders)),
    ];
    for (const findings of await Promise.all(flows)) found.push(...findings);
  } catch (error) {
    const advice = 'Serve the whole chain. For a private authority, name its file in NODE_EXTRA_CA_CERTS.';
    const why = (error as Error).message || systemErrorCode(error);
    found.push(problem('connection', String(why), ...(isUnknownIssuer(error) ? [advice] : [])));
  } finally {
    await prober.close();
  }
  return found;
}

/** What keeps even the plainest request from the server. */
function findObstacle(target: Target, answer: Answer): Finding | undefined {
  const { status, headers, text } = answer;
  if (/^\{"status":"\w+","checks":/.test(text)) return undefined;
  const limit = explainLimit(answer, target.cure);
  if (limit) return limit;
  if (status === 401)
    return problem(
      'connection',
      'the proxy asks for a password',
      "Put a user's name:password for the proxy in FALIRO_PROXY_LOGIN, and name the server with --data.",
    );
  if (status >= 502 && status <= 504)
    return problem(
      'connection',
      `the proxy cannot reach Faliro (status ${status})`,
      ...target.cure('upstream'),
    );
  if (status >= 300 && status < 400)
    return problem(
      'connection',
      `it redirects to ${String(headers['location'])}`,
      'Give the final address as --url.',
    );
  if (headers['x-content-type-options'] === 'nosniff' && status === 404) {
    const message = 'Faliro does not know the path that reaches it';
    return problem(
      'prefix',
      message,
      `In Faliro: url_prefix = ${target.prefix}`,
      'The proxy must add no path of its own.',
    );
  }
  const message = `something other than Faliro answers at /_admin/health, with status ${status}`;
  return problem('connection', message, `The proxy must pass on everything under ${target.prefix}/.`);
}

function* checkHeaders(target: Target, echo: Echo): Generator<Finding> {
  const { url, prefix, cure } = target;
  const hasProxy =
    target.hasProxy || `${echo.scheme}:` !== url.protocol || echo.hasAddressHeader || echo.hasSchemeHeader;
  // Asked directly, a server with a prefix also answers without it.
  if (prefix === echo.prefix || !hasProxy) yield ok('prefix', prefix || 'none');
  else {
    const message = `the URL's path is "${prefix}", but url_prefix is "${echo.prefix}", so links and cookies go astray`;
    yield problem('prefix', message, `In Faliro: url_prefix = ${prefix}`);
  }
  const base = url.origin + prefix;
  if (echo.canonicalUrl !== base && hasProxy) {
    const message = `links in mail and webhooks lead to ${echo.canonicalUrl || 'the port behind the proxy'}`;
    yield warning('canonical_url', message, `In Faliro: canonical_url = ${base}`);
  }

  yield echo.isHttp10
    ? warning('HTTP version', 'the proxy speaks HTTP/1.0, so it cannot stream pushes', ...cure('version'))
    : ok('HTTP version', '1.1');
  yield echo.hosts.some((host) => URL.parse(`${url.protocol}//${host}`)?.origin === url.origin)
    ? ok('Host', url.host)
    : problem(
        'Host',
        `Faliro sees ${echo.hosts[0]}, and so refuses calls from its own pages`,
        ...cure('host'),
      );
  if (!echo.hasAuthorization)
    yield warning(
      'Authorization',
      'the proxy drops it, so passwords and keys do not arrive',
      ...cure('authorization'),
    );
  if (hasProxy) yield* checkForwarding(target, echo);
}

function* checkForwarding({ url, cure }: Target, echo: Echo): Generator<Finding> {
  const trust = echo.viaProxy ? [] : [`In Faliro: trusted_proxies = ${echo.address}`];
  const sendAs = (header: string, usual: string, fault: Fault, setting: string): string[] => [
    ...cure(fault),
    ...(header === usual ? [] : [`In Faliro: remove ${setting}, which asks for another header`]),
  ];
  const sendAddress = sendAs(echo.addressHeader, 'x-forwarded-for', 'address', 'remote_addr_variable');
  if (!echo.viaProxy) {
    const message = `the proxy is not trusted, so every client counts as ${echo.address}`;
    yield warning('client address', message, ...trust, ...(echo.hasAddressHeader ? [] : sendAddress));
  } else if (echo.hasAddressHeader || !echo.addressHeader) {
    yield ok('client address', echo.address);
  } else {
    const message = `the trusted proxy does not set ${echo.addressHeader}, so a client can claim any address`;
    yield problem('client address', message, ...sendAddress);
  }

  if (`${echo.scheme}:` === url.protocol) {
    yield ok('scheme', echo.scheme);
    return;
  }
  const sendScheme = sendAs(echo.schemeHeader, 'x-forwarded-proto', 'scheme', 'url_scheme_variable');
  const advice =
    echo.scheme === 'https'
      ? ['Check force_https, and what the proxy says of the scheme.']
      : [...trust, ...(echo.hasSchemeHeader && !echo.viaProxy ? [] : sendScheme)];
  yield warning('scheme', `Faliro takes this URL for ${echo.scheme}`, ...advice);
}

/** A proxy refuses a body by its stated length, so its cap is found without sending that much. */
async function checkUploads({ cure }: Target, prober: Prober, { largestPush }: Echo): Promise<Finding[]> {
  async function findCap(): Promise<{ sized: Flow; refused?: number; taken?: number }> {
    let refused: number | undefined;
    for (
      let length = Math.max(largestPush, 2 * OPENING);
      length > OPENING;
      length = 2 ** (Math.ceil(Math.log2(length)) - 1)
    ) {
      const sized = await prober.upload(length);
      if (sized !== 413) return { sized, ...(refused && { refused }), taken: length };
      refused = length;
    }
    return { sized: 413, refused: refused! };
  }
  const [{ sized, refused, taken }, chunked] = await Promise.all([findCap(), prober.upload(undefined)]);

  const found: Finding[] = [];
  if (refused) {
    const message = `the proxy refuses a push of ${formatBytes(refused)} with 413${taken ? `; it takes ${formatBytes(taken)}` : ''}`;
    found.push(problem('body size', message, ...cure('bodyCap')));
  } else if (typeof sized === 'string') {
    found.push(ok('body size', `a push of ${formatBytes(largestPush)} is let in`));
  }
  const status = [sized, chunked].find((flow) => typeof flow === 'number' && flow !== 413);
  if (status) {
    found.push(problem('uploads', `an upload got status ${status}`, ...cure('requestBuffering')));
  } else if (sized === 'held' || chunked === 'held') {
    const message = 'the proxy stores a whole push before Faliro sees any, which costs time and disk space';
    found.push(warning('uploads', message, ...cure('requestBuffering')));
  } else if (sized === 'flows' || chunked === 'flows') {
    found.push(ok('uploads', 'streamed'));
  }
  return found;
}

async function checkDownload({ cure }: Target, prober: Prober): Promise<Finding[]> {
  const flow = await prober.download();
  if (flow === 'flows') return [ok('replies', 'streamed')];
  if (flow !== 'held') return [problem('replies', `a streamed reply got status ${flow}`)];
  const message = 'the proxy holds replies back, so progress does not show and long pushes may time out';
  return [problem('replies', message, ...cure('replyBuffering'))];
}

async function checkClientHeaders(prober: Prober, names: string[]): Promise<Finding[]> {
  return names.length === 0 || (await prober.withHeaders(names)) === 'flows' ? [] : [clientHangs(names)];
}

async function checkWebSocket({ cure }: Target, prober: Prober): Promise<Finding[]> {
  const why = await prober.webSocket();
  if (!why) return [ok('WebSocket', 'passed on')];
  return [problem('WebSocket', `pages get no live updates (${why})`, ...cure('webSocket'))];
}
