// The command `ls-refs`; see gitprotocol-v2(5).
import type { ObjectFormat } from '../../../../schemas/history.ts';
import type { Ref } from '../repo/packed-refs.ts';
import type { RefSnapshot } from '../repo/ref-snapshot.ts';

const MOST_PREFIXES = 200;
const [FLUSH, DELIMITER] = ['0000', '0001'];

export interface RefQuery {
  /** In order, and none is the start of another. */
  prefixes: string[];
  flags: Set<string>;
}

/** Undefined for any request but a plain and sound one, so that git answers the rest. */
export function parseLsRefs(request: string, objectFormat: ObjectFormat): RefQuery | undefined {
  const [capabilities, args = [], ...more] = sectionsOf(request) ?? [];
  if (capabilities?.[0] !== 'command=ls-refs' || more.length > 0) return undefined;
  const format = `object-format=${objectFormat}`;
  const stated = capabilities.slice(1).filter((line) => !/^(agent|session-id|server-option)=/.test(line));
  if (stated.some((line) => line !== format) || (stated.length === 0 && objectFormat !== 'sha1'))
    return undefined;

  const isPrefix = (line: string): boolean => line.startsWith('ref-prefix ');
  const flags = new Set(args.filter((line) => !isPrefix(line)));
  const named = args.filter(isPrefix).map((line) => line.slice('ref-prefix '.length));
  if (named.length > MOST_PREFIXES || [...flags].some((flag) => !/^(peel|symrefs|unborn)$/.test(flag)))
    return undefined;
  const prefixes: string[] = [];
  for (const prefix of named.length > 0 ? named.sort() : [''])
    if (prefixes.length === 0 || !prefix.startsWith(prefixes.at(-1)!)) prefixes.push(prefix);
  return { prefixes, flags };
}

/** The lines between the delimiters of a request that ends with its only flush. */
function sectionsOf(request: string): string[][] | undefined {
  const sections: string[][] = [[]];
  for (let at = 0; at < request.length;) {
    const digits = request.slice(at, at + 4);
    if (digits === FLUSH) return at + 4 === request.length ? sections : undefined;
    const length = /^[\da-f]{4}$/.test(digits) ? parseInt(digits, 16) : 0;
    if (digits === DELIMITER) sections.push([]);
    else if (length > 4) sections.at(-1)!.push(request.slice(at + 4, at + length).replace(/\n$/, ''));
    else return undefined;
    at += Math.max(4, length);
  }
  return undefined;
}

/** In slices. HEAD comes first, and has an empty id if its branch does not exist yet. */
export function* selectRefs(refs: RefSnapshot, { prefixes, flags }: RefQuery): Generator<Ref[]> {
  const head = prefixes.some((prefix) => 'HEAD'.startsWith(prefix)) ? refs.resolve('HEAD') : undefined;
  if (head && (head.id || (head.target && flags.has('unborn') && flags.has('symrefs')))) yield [head];
  for (const prefix of prefixes) yield* refs.slices(prefix);
}

export function lsRefsLine({ name, id, target, peeled }: Ref, { flags }: RefQuery): string {
  const attributes = [
    target && flags.has('symrefs') ? ` symref-target:${target}` : '',
    peeled && flags.has('peel') ? ` peeled:${peeled}` : '',
  ];
  return `${id || 'unborn'} ${name}${attributes.join('')}`;
}
