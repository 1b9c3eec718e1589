import { isAscii } from 'node:buffer';
import { decodeBytes, wideEncodingOf } from '../../../../../schemas/decoding.ts';

export const BINARY = 'application/octet-stream';

/** SVG is safe only under the sandbox that every raw reply carries. */
const images = {
  png: 'image/png',
  gif: 'image/gif',
  jpg: 'image/jpeg',
  jpeg: 'image/jpeg',
  webp: 'image/webp',
  ico: 'image/x-icon',
  svg: 'image/svg+xml',
};

/** No types of scripts, style sheets or markup, since our pages' security policy allows those from our own origin. */
const downloads = {
  ...images,
  txt: 'text/plain',
  md: 'text/markdown',
  csv: 'text/csv',
  json: 'application/json',
  pdf: 'application/pdf',
  zip: 'application/zip',
  tar: 'application/x-tar',
  gz: 'application/gzip',
  bz2: 'application/x-bzip2',
  xz: 'application/x-xz',
  mp3: 'audio/mpeg',
  mp4: 'video/mp4',
};

const SAMPLE = 8192;

function lookUp(types: Record<string, string>, name: string): string | undefined {
  const extension = /\.(\w+)$/.exec(name)?.[1]?.toLowerCase() ?? '';
  return Object.hasOwn(types, extension) ? types[extension] : undefined;
}

export const imageTypeOf = (name: string): string | undefined => lookUp(images, name);

export const downloadTypeOf = (name: string): string => lookUp(downloads, name) ?? BINARY;

/** Judges by a sample from the first byte that is not ASCII, less a character that its end may cut. */
export function textTypeOf(start: Buffer, encodings: readonly string[]): string {
  const wide = wideEncodingOf(start);
  if (wide) return `text/plain; charset=${wide}`;
  if (isAscii(start)) return 'text/plain; charset=utf-8';
  const from = start.findIndex((byte) => byte > 0x7f);
  const sample = start.subarray(from, from + SAMPLE);
  const lastStart = sample.findLastIndex((byte) => byte < 0x80 || byte >= 0xc0);
  const whole = sample.length < SAMPLE ? sample : sample.subarray(0, lastStart);
  return `text/plain; charset=${decodeBytes(whole, encodings).encoding}`;
}
