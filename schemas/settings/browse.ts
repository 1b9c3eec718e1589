import { isKnownEncoding } from '../decoding.ts';
import { bytes, flag, integer, list, type Setting } from './kinds.ts';

const names = list('utf-8', 'Encodings to try, in turn, on names, messages and files. Then one is detected.');

const encodings: Setting<string[]> = {
  ...names,
  expects: 'a list of encodings, such as utf-8, cp1251',
  parse: (value) => (names.parse(value)?.every(isKnownEncoding) ? names.parse(value) : undefined),
};

export const browseSettings = {
  default_encoding: encodings,
  show_sha_length: integer(12, [4, 64], 'Digits of a hash that pages show.'),
  show_revision_number: flag(false, "Pages show a changeset's number before its hash."),
  cut_off_limit: bytes('256000', 'Bytes of a file or a diff that a page shows without being asked for more.'),
};
