// Writes the bundle that answers a format 2 push; see `hg help internals.bundle2`.

/** The magic, and no parameters. */
export const BUNDLE_START = Buffer.from('HG20\0\0\0\0');
export const BUNDLE_END = Buffer.alloc(4);

const LONGEST_PARAMETER = 255;

function framed(bytes: Buffer): Buffer {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  return Buffer.concat([length, bytes]);
}

/** `parameters` holds the two counts, the lengths and the texts. Nothing refers to the id, so it is 0. */
function part(type: string, parameters: Buffer, payload: string): Buffer {
  const header = Buffer.concat([Buffer.of(type.length), Buffer.from(type), Buffer.alloc(4), parameters]);
  const frames = payload === '' ? [] : [framed(Buffer.from(payload))];
  return Buffer.concat([framed(header), ...frames, Buffer.alloc(4)]);
}

/** hg prints each line after `remote: `. Without text it serves as a keep-alive. */
export function outputPart(text: string): Buffer {
  return part('output', Buffer.of(0, 0), text);
}

/** hg prints the message and fails. */
export function abortParts(message: string): Buffer {
  const text = Buffer.from(message);
  if (text.length > LONGEST_PARAMETER)
    return Buffer.concat([outputPart(message), abortParts('push refused')]);
  const name = Buffer.from('message');
  return part('ERROR:ABORT', Buffer.concat([Buffer.of(1, 0, name.length, text.length), name, text]), '');
}

/** The parts of a bundle that Mercurial wrote without parameters. */
export function partsOf(bundle: Buffer): Buffer {
  return bundle.subarray(BUNDLE_START.length, -BUNDLE_END.length);
}
