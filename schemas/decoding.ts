import iconv from 'iconv-lite';
import type { Token } from './browse.ts';
import { guessEncodings } from './guess-encoding.ts';

const REPLACEMENT = '\uFFFD';
const UTF8 = /^utf-?8$/i;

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

/** The encoding that a byte order mark names, if it takes two bytes or more for each character. */
export function wideEncodingOf(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  const [first, second] = bytes;
  const encoding =
    first === 0xff && second === 0xfe
      ? 'utf-16le'
      : first === 0xfe && second === 0xff
        ? 'utf-16be'
        : undefined;
  if (!encoding) return undefined;
  // Binary data may start like that too, and then holds a null character.
  for (let at = bytes.indexOf(0); at >= 0; at = bytes.indexOf(0, at + 1))
    if (at % 2 === 0 && bytes[at + 1] === 0) return undefined;
  return encoding;
}

/** Goes by a mark of UTF-16, or else tries each encoding in turn, then UTF-8, then detection. Both the daemon and its workers decode by this rule. */
export function decodeBytes(
  bytes: Uint8Array,
  encodings: readonly string[],
): { text: string; encoding: string } {
  const wide = wideEncodingOf(bytes);
  if (wide) return { text: iconv.decode(bytes, wide, { stripBOM: false }), encoding: wide };
  for (const encoding of [...encodings, 'utf-8']) {
    const text = tryDecoding(bytes, encoding);
    if (text !== undefined) return { text, encoding };
  }
  for (const encoding of guessEncodings(bytes)) {
    const text = tryDecoding(bytes, encoding);
    if (text !== undefined) return { text, encoding };
  }
  return { text: iconv.decode(bytes, 'windows-1252'), encoding: 'windows-1252' };
}

export const isKnownEncoding = (name: string): boolean => UTF8.test(name) || iconv.encodingExists(name);

export const isBinary = (bytes: Uint8Array): boolean => bytes.includes(0) && !wideEncodingOf(bytes);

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
