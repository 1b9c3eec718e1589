import { isUtf8 } from 'node:buffer';
import { decodeBytes } from '../../../../schemas/decoding.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';

/**
 * Byte 0xNN of a name that is not UTF-8 becomes this code point plus 0xNN: private use, which unlike a
 * lone surrogate fits in a URL.
 */
const ESCAPES = 0x10fe00;
const ESCAPE = /[\u{10fe80}-\u{10feff}]/u;

export const isAscii = (text: string): boolean => !/[\x80-\uffff]/.test(text);

function escapeSegment(segment: Bytes): string {
  const buffer = Buffer.from(segment, 'latin1');
  if (isUtf8(buffer) && !ESCAPE.test(buffer.toString())) return buffer.toString();
  return segment.replace(/\P{ASCII}/gu, (byte) => String.fromCodePoint(ESCAPES + byte.charCodeAt(0)));
}

/** The text that stands for exactly these bytes in calls and addresses. */
export const toExact = (path: Bytes): string =>
  isAscii(path) ? path : path.split('/').map(escapeSegment).join('/');

export const fromExact = (text: string): Bytes =>
  text.replace(/\P{ASCII}/gu, (character) =>
    ESCAPE.test(character)
      ? String.fromCharCode(character.codePointAt(0)! - ESCAPES)
      : Buffer.from(character).toString('latin1'),
  );

/** Decodes a name or a message for people. */
export const toShown = (bytes: Bytes, encodings: readonly string[]): string =>
  isAscii(bytes) ? bytes : decodeBytes(Buffer.from(bytes, 'latin1'), encodings).text;

/** Puts `v2` before `v10`. */
export const byName = new Intl.Collator('en', { numeric: true });
