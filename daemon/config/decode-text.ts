import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

/** Reads a text file as editors save it: UTF-8, UTF-16 or UTF-32, marked or not, else Windows-1252. */
export function decodeText(bytes: Buffer): { text: string; guessed: boolean } {
  const encoding = wideEncoding(bytes) ?? (isUtf8(bytes) ? 'utf8' : 'windows-1252');
  return { text: iconv.decode(bytes, encoding), guessed: encoding === 'windows-1252' };
}

/** Without a mark, the zero bytes of a first character in ASCII give the width away. */
function wideEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe|..00)0000/.test(start)) return 'utf32le';
  if (/^0000(feff|00..)/.test(start)) return 'utf32be';
  if (/^(fffe|..00)/.test(start)) return 'utf16le';
  if (/^(feff|00)/.test(start)) return 'utf16be';
  return undefined;
}
