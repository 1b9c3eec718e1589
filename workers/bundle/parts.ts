import { AppError } from '../../schemas/errors.ts';
import { KiB } from '../../schemas/units.ts';
import { parseChangegroup, type ChangegroupContext } from './changegroup.ts';
import { BufferedWriter, int32 } from './output-file.ts';
import { corrupt, Parser, type Parsing } from './parser.ts';

/** A type and 510 parameters, each with a name and a value of 255 bytes, fit in this. */
const LONGEST_HEADER = 256 * KiB;
const INTERRUPTION = -1;

/** These would make the server fetch a URL, or write files of the sender's choice into the store. */
const FORBIDDEN_TYPES = /^(remote-changegroup$|stream\d)/;

/**
 *   size   field
 *      1   length of the type
 *      n   type; a capital in it makes the part mandatory
 *      4   id
 *    1+1   numbers of mandatory and of advisory parameters
 *   2 each lengths of a parameter's name and value
 *      n   names and values
 */
function parsePartHeader(header: Buffer): { type: string; parameters: Map<string, string> } {
  let offset = 0;
  const take = (length: number): Buffer => {
    if (offset + length > header.length) throw corrupt("a part's header is too short");
    return header.subarray(offset, (offset += length));
  };
  const type = take(take(1).readUInt8()).toString('latin1').toLowerCase();
  take(4);
  const lengths = take(2 * (take(1).readUInt8() + take(1).readUInt8()));
  const parameters = new Map<string, string>();
  const takeText = (index: number): string => take(lengths.readUInt8(index)).toString('latin1');
  for (let index = 0; index < lengths.length; index += 2)
    parameters.set(takeText(index), takeText(index + 1));
  return { type, parameters };
}

/** A payload is a series of frames, each after its int32 length, up to an empty one. Returns its size. */
function* streamPayload(input: Parser, sink: (piece: Buffer) => void): Parsing<number> {
  let size = 0;
  for (let length = yield* input.int32(); length !== 0; length = yield* input.int32()) {
    if (length === INTERRUPTION) throw corrupt('the client failed while writing it');
    if (length < 0) throw corrupt('a frame has a negative length');
    yield* input.stream(length, sink);
    size += length;
  }
  return size;
}

/** Reads the parts of a format 2 bundle; see `hg help internals.bundle2`. An empty header ends them. */
export function* parseParts(
  input: Parser,
  { counter, spool, stage }: Omit<ChangegroupContext, 'version'>,
): Parsing {
  const frames = new BufferedWriter((frame) => {
    spool(int32(frame.length));
    spool(frame);
  });
  let unusedStage = stage;
  for (let length = yield* input.int32(); length !== 0; length = yield* input.int32()) {
    if (length < 0 || length > LONGEST_HEADER) throw corrupt("a part's header has an impossible length");
    const header = yield* input.take(length);
    const { type, parameters } = parsePartHeader(header);
    if (FORBIDDEN_TYPES.test(type)) {
      throw new AppError('forbidden', `a push may not hold a ${JSON.stringify(type)} part`);
    }
    spool(int32(length));
    spool(header);
    if (type === 'changegroup') {
      const version = parameters.get('version') ?? '01';
      // Version 01 cannot leave revisions out, as each builds on the one before.
      const context = {
        version,
        counter,
        spool: frames.write,
        stage: version === '01' ? undefined : unusedStage,
      };
      // Mercurial adopts the stage with the first changegroup.
      unusedStage = undefined;
      const changegroup = new Parser((payload) => parseChangegroup(payload, context));
      yield* streamPayload(input, (piece) => changegroup.write(piece));
      changegroup.end();
    } else {
      counter.noteItem(yield* streamPayload(input, frames.write));
    }
    frames.flush();
    spool(int32(0));
  }
  spool(int32(0));
}
