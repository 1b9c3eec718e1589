// Reads requests as hg sends them over SSH; see `hg help internals.wireprotocol`. Lengths are decimal.
//
//   command   its name on a line, then each argument that it declares
//   argument  `name length`, a newline and the bytes; or `* count`, a newline and that many arguments
//   upload    frames of `length`, a newline and the bytes; an empty one ends it
import { AppError } from '../../../../schemas/errors.ts';
import type { ByteReader } from '../../../base/system/byte-reader.ts';
import { checkArgumentsSize, malformed, MOST_FIELDS } from './command.ts';

const LONGEST_LINE = 1024;
const NEWLINE = 0x0a;

/** Nothing on the wire says how many arguments follow, so the server must know. `*` takes any others. */
export const declaredArguments = new Map(
  Object.entries({
    batch: 'cmds *',
    between: 'pairs',
    branches: 'nodes',
    branchmap: '',
    capabilities: '',
    changegroup: 'roots',
    changegroupsubset: 'bases heads',
    clonebundles: '',
    clonebundles_manifest: '*',
    get_cached_bundle_inline: 'path',
    getbundle: '*',
    getlfile: 'sha',
    heads: '',
    hello: '',
    known: 'nodes *',
    lheads: '',
    listkeys: 'namespace',
    lookup: 'key',
    protocaps: 'caps',
    pushkey: 'namespace key old new',
    putlfile: 'sha',
    statlfile: 'sha',
    stream_out: '',
    unbundle: 'heads',
  }),
);

/** Without its newline. Empty at the end of the input. */
export async function readLine(input: ByteReader): Promise<string> {
  let line = '';
  for await (const chunk of input) {
    const end = chunk.indexOf(NEWLINE);
    if (line.length + (end < 0 ? chunk.length : end) > LONGEST_LINE) throw malformed('a line is too long');
    line += chunk.toString('latin1', 0, end < 0 ? undefined : end);
    if (end < 0) continue;
    input.unread(chunk.subarray(end + 1));
    return line;
  }
  if (line) throw malformed('a line is cut short');
  return '';
}

async function readHeading(input: ByteReader): Promise<[name: string, count: number]> {
  const [, name, count] = /^(\S+) (\d{1,15})$/.exec(await readLine(input)) ?? [];
  if (name === undefined) throw malformed('expected the name and length of an argument');
  return [name, Number(count)];
}

export async function readArguments(
  input: ByteReader,
  declared: string,
  sizeLimit: number,
): Promise<Map<string, string>> {
  const args = new Map<string, string>();
  let size = 0;
  async function readValue(name: string, length: number): Promise<void> {
    if (args.has(name)) throw malformed('an argument is repeated');
    checkArgumentsSize((size += length), sizeLimit);
    const value = await input.take(length);
    if (value.length < length) throw malformed('the arguments are cut short');
    args.set(name, value.toString('latin1'));
  }

  for (const missing = new Set(declared.split(' ').filter(Boolean)); missing.size > 0;) {
    const [name, count] = await readHeading(input);
    if (!missing.delete(name)) throw malformed(`unexpected argument ${JSON.stringify(name)}`);
    if (name !== '*') await readValue(name, count);
    else if (count > MOST_FIELDS) throw malformed('too many arguments');
    else for (let index = 0; index < count; index++) await readValue(...(await readHeading(input)));
  }
  return args;
}

/** Frames hold 4 KiB, so those that arrive together are passed on together. */
export async function* readUpload(input: ByteReader): AsyncGenerator<Buffer> {
  let digits = '';
  let missing = 0;
  for await (const chunk of input) {
    const parts: Buffer[] = [];
    for (let at = 0; at < chunk.length;) {
      if (missing > 0) {
        const part = chunk.subarray(at, at + missing);
        parts.push(part);
        at += part.length;
        missing -= part.length;
      } else if (chunk[at++] !== NEWLINE) {
        digits += String.fromCharCode(chunk[at - 1]!);
        if (!/^\d{1,15}$/.test(digits)) throw malformed('a frame of the upload lacks its length');
      } else if (Number(digits) > 0) {
        [missing, digits] = [Number(digits), ''];
      } else {
        input.unread(chunk.subarray(at));
        yield Buffer.concat(parts);
        return;
      }
    }
    yield Buffer.concat(parts);
  }
  throw new AppError('corrupt_input', 'the upload is cut short');
}
