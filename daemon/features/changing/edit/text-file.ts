import iconv from 'iconv-lite';
import { decodeBytes, isBinary } from '../../../../schemas/decoding.ts';
import { AppError } from '../../../../schemas/errors.ts';

/** A file's text, with what it takes to write it back in the same form. */
export interface TextFile {
  /** With its own line ends, and without the byte order mark. */
  text: string;
  encoding: string;
  mark: string;
}

const MARK = '\uFEFF';
const UTF8_MARK = Buffer.from(MARK);
const LINE_END = /\r\n?|\n/g;

export const NEW_FILE: TextFile = { text: '', encoding: 'utf-8', mark: '' };

export const withLineFeeds = (text: string): string => text.replace(/\r\n?/g, '\n');

/** Undefined for binary content, and for text that would not be written back byte for byte. */
export function readText(bytes: Buffer, encodings: readonly string[]): TextFile | undefined {
  if (isBinary(bytes)) return undefined;
  const marked = UTF8_MARK.equals(bytes.subarray(0, UTF8_MARK.length)) ? ['utf-8'] : [];
  const { text, encoding } = decodeBytes(bytes, [...marked, ...encodings]);
  if (text.includes('\0') || !iconv.encode(text, encoding).equals(bytes)) return undefined;
  const mark = text.startsWith(MARK) ? MARK : '';
  return { text: text.slice(mark.length), encoding, mark };
}

/** The bytes of `typed` in the form of `file`. */
export function writeText(file: TextFile, typed: string): Buffer {
  const { encoding, mark } = file;
  const text = mark + restoreLineEnds(file.text, withLineFeeds(typed));
  const fits = (part: string): boolean =>
    !/\p{Cs}/u.test(part) &&
    iconv.decode(iconv.encode(part, encoding), encoding, { stripBOM: false }) === part;
  if (fits(text)) return iconv.encode(text, encoding);
  const misfit = [...new Set(text)].find((character) => !fits(character));
  const number = misfit?.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0');
  const what = misfit ? `\`${misfit}\` (U+${number})` : 'this text';
  throw new AppError('invalid_input', `the file's encoding, ${encoding}, cannot hold ${what}`, {
    field: 'text',
  });
}

/** New lines end like the file's first. Where ends are mixed, the lines that stay keep their own. */
function restoreLineEnds(old: string, text: string): string {
  const ends = old.match(LINE_END) ?? [];
  const usual = ends[0] ?? '\n';
  if (ends.every((end) => end === usual)) return text.replaceAll('\n', usual);

  const [oldLines, lines] = [old.split(LINE_END), text.split('\n')];
  const shift = oldLines.length - lines.length;
  const firstChange = lines.findIndex((line, index) => line !== oldLines[index]);
  const lastChange = lines.findLastIndex((line, index) => line !== oldLines[index + shift]);
  const endByLine = new Map(ends.map((end, index) => [oldLines[index], end]));
  const endOf = (line: string, index: number): string | undefined => {
    if (firstChange < 0 || index < firstChange) return ends[index];
    return index > lastChange ? ends[index + shift] : endByLine.get(line);
  };
  let previous = '';
  const written = lines.map((line, index) => {
    let end = index === lines.length - 1 ? '' : (endOf(line, index) ?? usual);
    // These two would be read as one line end.
    if (previous === '\r' && line === '' && end === '\n') end = '\r\n';
    previous = end;
    return line + end;
  });
  return written.join('');
}
