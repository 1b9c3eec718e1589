import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

export interface DecodedText {
  text: string;
  encoding: string;
  hasMark: boolean;
  /** Nothing in the file says which code page it is in. */
  guessed: boolean;
}

/**
 * Reads a text file as editors save it: UTF-8, UTF-16 or UTF-32, marked or not. Any other is in the code page
 * that a `# coding: cp1251` line names, and else is taken for Windows-1252.
 */
export function decodeText(bytes: Buffer): DecodedText {
  const known = wideEncoding(bytes) ?? (isUtf8(bytes) ? 'utf8' : declaredEncoding(bytes));
  const encoding = known ?? 'windows-1252';
  const marked = iconv.decode(bytes, encoding, { stripBOM: false });
  const hasMark = marked.startsWith('\ufeff');
  return { text: marked.slice(Number(hasMark)), encoding, hasMark, guessed: known === undefined };
}

/** Undefined if the encoding lacks one of the letters. */
export function encodeText(text: string, { encoding, hasMark }: DecodedText): Buffer | undefined {
  const bytes = iconv.encode(text, encoding, { addBOM: hasMark });
  return iconv.decode(bytes, encoding) === text ? bytes : undefined;
}

/** Detects UTF-16 and UTF-32 by the byte order mark, or else by the zero bytes of a first character in ASCII. */
function wideEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe|..00)0000/.test(start)) return 'utf32le';
  if (/^0000(feff|00..)/.test(start)) return 'utf32be';
  if (/^(fffe|..00)/.test(start)) return 'utf16le';
  if (/^(feff|00)/.test(start)) return 'utf16be';
  return undefined;
}

function declaredEncoding(bytes: Buffer): string | undefined {
  const name = /^[#;].*?coding[:=]\s*([\w-]+)/m.exec(bytes.toString('latin1', 0, 200))?.[1];
  return name && !/^utf/i.test(name) && iconv.encodingExists(name) ? name : undefined;
}
