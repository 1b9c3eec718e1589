import { KiB } from '../../schemas/units.ts';
import { int32 } from './output-file.ts';
import { corrupt, type Parser, type Parsing } from './parser.ts';
import { applyDelta, startsLikeTombstone, startText } from './revision.ts';
import { MANIFEST, passOn, passOnNamed, type Router, type Sink, StagingRouter } from './router.ts';
import type { Stage } from './stage.ts';
import type { BundleCounter } from './counter.ts';
import type { UncheckedLogs } from './tasks.ts';

const NULL_NODE = '0'.repeat(40);
const EMPTY_TEXT = Buffer.alloc(0);
const LFS_FLAG = 1 << 13;
const STANDINS = '.hglf/';
const LONGEST_NAME = 64 * KiB;

/**
 * The header of a revision starts with its node and both parents, 20 bytes each. Then follow:
 *
 *   01  changeset. The delta's base is the revision before, or for the first its first parent
 *   02  base, changeset
 *   03  base, changeset, 2 bytes of flags
 */
const headerSizes = new Map([
  ['01', 80],
  ['02', 100],
  ['03', 102],
]);

/** One changegroup's version and outputs: the spool file for Mercurial, and any stage for revlogs built here. */
export interface ChangegroupContext {
  version: string;
  counter: BundleCounter;
  spool: Sink;
  stage?: Stage | undefined;
}

/** A chunk's int32 length counts itself. An empty chunk ends a list. */
function* chunkLength(input: Parser): Parsing<number> {
  const length = yield* input.int32();
  if (length !== 0 && length <= 4) throw corrupt('a chunk has an impossible length');
  return length && length - 4;
}

/** Reads the revisions of one revlog. Returns whether it could check all their hashes. */
function* parseRevisions(
  input: Parser,
  { version, counter }: ChangegroupContext,
  label: string,
  router: Router,
): Parsing<boolean> {
  const headerSize = headerSizes.get(version);
  if (!headerSize) throw corrupt(`changegroup version ${JSON.stringify(version)} is unknown`);
  let allChecked = true;
  let totalSize = 0;
  let previous: string | undefined;
  for (let length = yield* chunkLength(input); length > 0; length = yield* chunkLength(input)) {
    if (length < headerSize) throw corrupt(`a revision of ${label} has no header`);
    const header = yield* input.take(headerSize);
    const node = header.toString('hex', 0, 20);
    const baseNode =
      version === '01' ? (previous ?? header.toString('hex', 20, 40)) : header.toString('hex', 60, 80);
    const base = baseNode === NULL_NODE ? EMPTY_TEXT : counter.texts.get(baseNode);
    const text = base && startText(header.subarray(20, 60), base, length - headerSize, counter.texts);
    yield* applyDelta(input, length - headerSize, base, text, router.begin(header, length - headerSize));
    const size = text?.size ?? length - headerSize;
    counter.noteRevision(size);
    totalSize += text?.size ?? 0;
    previous = node;

    // With flags, the node is not a hash of the plain text, so it cannot be checked here.
    const hasFlags = version === '03' && header.readUInt16BE(100) !== 0;
    counter.hasPointers ||= hasFlags && (header.readUInt16BE(100) & LFS_FLAG) !== 0;
    const checked = !hasFlags && text?.node() === node ? text : undefined;
    if (text && !checked && !hasFlags && !startsLikeTombstone(text.start()))
      throw corrupt(`revision ${node.slice(0, 12)} of ${label} does not match its hash`);
    checked?.keep(node);
    allChecked &&= checked !== undefined;
    if (router.end(checked)) counter.noteItem(size);
  }
  router.close();
  counter.texts.forgetTexts();
  if (allChecked) counter.noteCheckedLog(totalSize);
  return allChecked;
}

/** Reads a list of revlogs, each after a chunk with its name. */
function* parseNamedLogs(input: Parser, context: ChangegroupContext, kind: keyof UncheckedLogs): Parsing {
  const { counter, spool, stage } = context;
  for (let length = yield* chunkLength(input); length > 0; length = yield* chunkLength(input)) {
    if (length > LONGEST_NAME) throw corrupt('a file name is too long');
    const bytes = yield* input.take(length);
    const name = bytes.toString('latin1');
    const label = JSON.stringify(bytes.toString());
    if (!isStorable(kind === 'manifests' ? name.replace(/\/$/, '') : name)) {
      throw corrupt(`${label} is not a valid file name`);
    }
    counter.hasPointers ||= name.startsWith(STANDINS);
    const router =
      stage && kind === 'files' ? new StagingRouter(bytes, spool, stage) : passOnNamed(bytes, spool);
    if (!(yield* parseRevisions(input, context, label, router))) counter.noteUncheckedLog(kind, name);
  }
  spool(int32(0));
}

/** Mercurial's own lists separate names by line ends and zero bytes. */
function isStorable(name: string): boolean {
  return (
    !['\0', '\n', '\r'].some((separator) => name.includes(separator)) &&
    name.split('/').every((step) => step !== '' && step !== '.' && step !== '..')
  );
}

/** Reads changesets, manifests and files; see `hg help internals.changegroups`. */
export function* parseChangegroup(input: Parser, context: ChangegroupContext): Parsing {
  const { version, counter, spool, stage } = context;
  // Mercurial hashes every changeset as it stores it, which it does not do for the other revisions.
  yield* parseRevisions(input, context, 'the changelog', passOn(spool));
  const manifest = stage ? new StagingRouter(MANIFEST, spool, stage) : passOn(spool);
  if (!(yield* parseRevisions(input, context, 'the manifest', manifest)))
    counter.noteUncheckedLog('manifests', '');
  if (version === '03') yield* parseNamedLogs(input, context, 'manifests');
  yield* parseNamedLogs(input, context, 'files');
}
