import { unescape } from 'node:querystring';
import { KiB } from '../../schemas/units.ts';
import { decompress } from './decompress.ts';
import { corrupt } from './parser.ts';
import type { Source } from './source.ts';

export interface Envelope {
  format: 1 | 2;
  /** The header that this bundle would have if it were not compressed. */
  plainHeader: Buffer;
  /** Format 1: a changegroup of version 01. Format 2: parts. */
  content: AsyncIterable<Buffer>;
}

const LONGEST_PARAMETERS = 64 * KiB;

/**
 * Reads a bundle's header; see `hg help internals.bundles`.
 *
 *   format 1  "HG10", 2 letters for the compression, data. For "BZ" the letters are part of the data.
 *             Very old clients send a bare changegroup, which starts with a zero byte.
 *   format 2  "HG20", int32 length, URL-quoted `name=value` parameters between spaces, data
 */
export async function openEnvelope(source: Source): Promise<Envelope> {
  const magic = await source.take(4);
  if (magic.toString('latin1') === 'HG20') {
    const content = decompress(await takeCompressionParameter(source), source);
    return { format: 2, plainHeader: Buffer.from('HG20\0\0\0\0'), content };
  }
  let compression = 'UN';
  if (magic[0] === 0) source.unread(magic);
  else if (magic.toString('latin1') === 'HG10') compression = (await source.take(2)).toString('latin1');
  else throw corrupt('it does not start like a Mercurial bundle');
  if (compression === 'BZ') source.unread(Buffer.from('BZ'));
  return { format: 1, plainHeader: Buffer.from('HG10UN'), content: decompress(compression, source) };
}

async function takeCompressionParameter(source: Source): Promise<string> {
  const length = (await source.take(4)).readUInt32BE();
  if (length > LONGEST_PARAMETERS) throw corrupt('its parameters are too long');
  let compression = 'UN';
  for (const parameter of (await source.take(length)).toString('latin1').split(' ')) {
    const [name = '', value = ''] = parameter.split('=').map((text) => unescape(text));
    if (name.toLowerCase() === 'compression') compression = value;
    // A capital marks a parameter that the reader must understand.
    else if (/^[A-Z]/.test(name)) throw corrupt(`its parameter ${JSON.stringify(name)} is unknown`);
  }
  return compression;
}
