import { analyse } from 'chardet';
import iconv from 'iconv-lite';
import type { Token } from './browse.ts';

const REPLACEMENT = '\uFFFD';
const UTF8 = /^utf-?8$/i;
const SAMPLE_BYTES = 64 * 1024;
/** Below this a guess is worse than Windows-1252, as it is for most single names. */
const LEAST_CONFIDENCE = 30;

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function tryDecoding(bytes: Uint8Array, encoding: string): string | undefined {
  if (UTF8.test(encoding)) {
    try {
      return utf8.decode(bytes);
    } catch {
      return undefined;
    }
  }
  const text = iconv.encodingExists(encoding)
    ? iconv.decode(bytes, encoding, { stripBOM: false })
    : REPLACEMENT;
  return text.includes(REPLACEMENT) ? undefined : text;
}

/** Tries each encoding in turn, then UTF-8, then detection. Both the daemon and its workers decode by this rule. */
export function decodeBytes(
  bytes: Uint8Array,
  encodings: readonly string[],
): { text: string; encoding: string } {
  for (const encoding of [...encodings, 'utf-8']) {
    const text = tryDecoding(bytes, encoding);
    if (text !== undefined) return { text, encoding };
  }
  const guesses = analyse(bytes.subarray(0, SAMPLE_BYTES)).filter(
    ({ name, confidence }) => confidence >= LEAST_CONFIDENCE && !name.startsWith('UTF'),
  );
  for (const { name } of guesses) {
    const text = tryDecoding(bytes, name);
    if (text !== undefined) return { text, encoding: name.toLowerCase() };
  }
  return { text: iconv.decode(bytes, 'windows-1252'), encoding: 'windows-1252' };
}

export const isKnownEncoding = (name: string): boolean => UTF8.test(name) || iconv.encodingExists(name);

export const isBinary = (bytes: Uint8Array): boolean => bytes.includes(0);

/** Splits at line feeds only, as blame does. Each line keeps its end. */
export function splitLines(text: string): string[] {
  const lines: string[] = [];
  for (let start = 0; start < text.length;) {
    const end = text.indexOf('\n', start) + 1 || text.length;
    lines.push(text.slice(start, end));
    start = end;
  }
  return lines;
}

export const withoutEnd = (line: string): string =>
  line.endsWith('\n') ? line.slice(0, line.endsWith('\r\n') ? -2 : -1) : line;

export const plainTokens = (line: string): Token[] => (line === '' ? [] : [[line, '']]);
