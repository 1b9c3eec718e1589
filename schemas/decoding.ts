import { analyse } from 'chardet';
import iconv from 'iconv-lite';

const REPLACEMENT = '\uFFFD';
const SAMPLE_BYTES = 64 * 1024;
/** Below this a guess is worse than Windows-1252, as it is for most single names. */
const LEAST_CONFIDENCE = 30;

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function tryDecoding(bytes: Uint8Array, encoding: string): string | undefined {
  if (/^utf-?8$/i.test(encoding)) {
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

export const isKnownEncoding = (name: string): boolean => iconv.encodingExists(name);
