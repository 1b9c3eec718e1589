// Reads a wire command from a request; see `hg help internals.wireprotocol`. Mercurial gets the result,
// never the request. Strings hold one character for each byte.
import { AppError } from '../../../../schemas/errors.ts';
import type { HttpRequest } from '../../../base/http/exchange.ts';
import type { PullStep } from '../../../vcs/contract/rules.ts';

export interface WireCommand {
  name: string;
  args: Map<string, string>;
  /** The names of the commands inside a `batch`. */
  batched: string[];
  clientCapabilities: string[];
  /** The length of what follows the arguments in the body, if the request states one. */
  payloadSize: number | undefined;
}

/** These answer with a stream, for as long as the client takes to read it. */
const DOWNLOADS = new Set([
  'changegroup',
  'changegroupsubset',
  'getbundle',
  'get_cached_bundle_inline',
  'stream_out',
]);

const READS = new Set([
  ...DOWNLOADS,
  'between',
  'branches',
  'branchmap',
  'capabilities',
  'clonebundles',
  'clonebundles_manifest',
  'getlfile',
  'heads',
  'hello',
  'known',
  'lheads',
  'listkeys',
  'lookup',
  'protocaps',
  'statlfile',
  // Of the extensions `topic` and `evolve`.
  '_exttopics_heads',
  'branchmaptns',
  'evoext_obshashrange_v1',
  'tns_heads',
]);

export const MOST_FIELDS = 1000;
const MOST_BATCHED = 100_000;

export function isDownload({ name }: WireCommand): boolean {
  return DOWNLOADS.has(name);
}

/**
 * For a download. `hg incoming` is the one that asks for a bundle2 without phases or bookmarks, and
 * `stream_out` and a clone bundle are followed by a pull of their own.
 */
export function pullStepOf({ name, args }: WireCommand): PullStep {
  const isIncoming =
    args.get('bundlecaps')?.includes('HG2') &&
    !['phases', 'listkeys', 'bookmarks'].some((key) => args.has(key));
  return isIncoming || name === 'stream_out' || name === 'get_cached_bundle_inline' ? 'peek' : 'start';
}

/** Any command that is not known to read counts as a write, and so does a batch inside a batch. */
export function isWrite({ name, batched }: WireCommand): boolean {
  return name === 'batch' ? batched.some((inner) => !READS.has(inner)) : !READS.has(name);
}

export function malformed(why: string): AppError {
  return new AppError('invalid_input', `bad Mercurial request: ${why}`);
}

const [PLUS, PERCENT, SPACE] = Buffer.from('+% ');
const hexValues = Int16Array.from({ length: 256 }, (_, byte) =>
  /[\da-f]/i.test(String.fromCharCode(byte)) ? Number.parseInt(String.fromCharCode(byte), 16) : -256,
);

/** In place and without a regular expression, since it sees megabytes before anyone has signed in. */
function unquote(text: string): string {
  const bytes = Buffer.from(text, 'latin1');
  const hexAt = (index: number): number => hexValues[bytes[index] ?? 0] ?? -256;
  let length = 0;
  for (let index = 0; index < bytes.length; index++) {
    const escaped = bytes[index] === PERCENT ? hexAt(index + 1) * 16 + hexAt(index + 2) : -1;
    bytes[length++] = escaped >= 0 ? escaped : ((bytes[index] === PLUS ? SPACE : bytes[index]) ?? 0);
    if (escaped >= 0) index += 2;
  }
  return bytes.toString('latin1', 0, length);
}

/** As in Mercurial, a repeated name keeps its first value and a bad escape stays as it is. */
export function parseForm(form: string): Map<string, string> {
  const fields = form.split('&', MOST_FIELDS + 1);
  if (fields.length > MOST_FIELDS) throw malformed('too many arguments');
  const values = new Map<string, string>();
  for (const field of fields.filter(Boolean)) {
    const equals = field.indexOf('=');
    const name = unquote(equals < 0 ? field : field.slice(0, equals));
    if (!values.has(name)) values.set(name, equals < 0 ? '' : unquote(field.slice(equals + 1)));
  }
  return values;
}

/** `name arguments;name arguments`. Arguments escape their `;`, and names are not unescaped. */
export function batchedIn(name: string, args: Map<string, string>): string[] {
  if (name !== 'batch') return [];
  const commands = args.get('cmds');
  if (commands === undefined) throw malformed('a batch needs the argument "cmds"');
  const entries = commands.split(';', MOST_BATCHED + 1);
  if (entries.length > MOST_BATCHED) throw malformed('too many commands in a batch');
  return entries.map((entry) => {
    if (!entry.includes(' ')) throw malformed('a command in a batch lacks its space');
    return entry.slice(0, entry.indexOf(' '));
  });
}

type Carrier = Pick<HttpRequest, 'query' | 'headers' | 'body'>;

/** Joins `prefix-1`, `prefix-2` and so on. */
function joinHeaders({ headers }: Carrier, prefix: string): string {
  let joined = '';
  for (let index = 1; headers.has(`${prefix}-${index}`); index++) joined += headers.get(`${prefix}-${index}`);
  return joined;
}

export function checkArgumentsSize(size: number, limit: number): void {
  if (size <= limit) return;
  const setting = 'hg_max_arguments_size';
  const message = `the arguments are over ${limit} bytes (server setting ${setting})`;
  throw new AppError('limit_exceeded', message, { setting });
}

async function takeBodyArguments(request: Carrier, sizeLimit: number): Promise<string> {
  const stated = request.headers.get('x-hgargs-post') ?? '0';
  if (!/^\d+$/.test(stated)) throw malformed('X-HgArgs-Post is not a length');
  checkArgumentsSize(Number(stated), sizeLimit);
  const bytes = await request.body.take(Number(stated));
  if (bytes.length < Number(stated)) throw malformed('the arguments are cut short');
  return bytes.toString('latin1');
}

/** Undefined if the request is not Mercurial's. Leaves the payload in `request.body`. */
export async function readCommand(
  request: Carrier,
  sizeLimit: number,
  bodySize?: number,
): Promise<WireCommand | undefined> {
  if (!request.headers.get('accept')?.startsWith('application/mercurial')) return undefined;
  const query = parseForm(request.query);
  const name = query.get('cmd');
  if (name === undefined) return undefined;

  const inBody = await takeBodyArguments(request, sizeLimit);
  const args = new Map([...query, ...parseForm(inBody || joinHeaders(request, 'x-hgarg'))]);
  args.delete('cmd');

  return {
    name,
    args,
    batched: batchedIn(name, args),
    clientCapabilities: joinHeaders(request, 'x-hgproto').split(' '),
    payloadSize: bodySize === undefined ? undefined : bodySize - inBody.length,
  };
}
