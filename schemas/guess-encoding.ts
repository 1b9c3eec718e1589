import { analyse } from 'chardet';

const SAMPLE_BYTES = 64 * 1024;
const LEAST_SAMPLE_BYTES = 200;
/** Below this a guess is worse than Windows-1252, as it is for most single names. */
const LEAST_CONFIDENCE = 30;
const HIGH_CONFIDENCE = 60;

/** The ten letters that make up two thirds of Russian text, in Windows-1251. */
const COMMON_RUSSIAN = /[\xe0\xe2\xe5\xe8\xeb\xed\xee\xf0\xf1\xf2]/g;
/** The first level of GB 2312, and its punctuation. */
const COMMON_CHINESE = /^(?:[\xa1\xa3\xb0-\xd7][\xa1-\xfe])+$/;
/** A whole word of four or more Cyrillic letters in Windows-1251, of which only the first may be a capital. */
const CYRILLIC_WORD =
  /(?<![A-Za-z\x80-\xff])[\xa8\xb8\xc0-\xff][\xb3\xb8\xba\xbf\xe0-\xff]{3,}(?![A-Za-z\x80-\xff])/;
const ACCENTED_WORD = /[A-Za-z][\x80-\xff]|[\x80-\xff][A-Za-z]/;

/** The words that are not ASCII, with what stands between them on a line. A file's code would drown out its comments. */
function sampleOf(bytes: Uint8Array): string {
  const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('latin1');
  let sample = '';
  for (const { index, 0: stretch } of text.matchAll(/[\x80-\xff](?:[^\n]{0,999}[\x80-\xff])?[@-~]{0,20}/g)) {
    const wordStart = /[A-Za-z]*$/.exec(text.slice(Math.max(0, index - 20), index))![0];
    if ((sample += `${wordStart}${stretch} `).length >= SAMPLE_BYTES) break;
  }
  return sample;
}

/** For a few words, in which the detector finds none of the sequences that it knows. */
function byCommonLetters(sample: string, count: number): string[] {
  if (sample.match(/[\x80-\xff]+/g)!.every((run) => COMMON_CHINESE.test(run))) return ['gb18030'];
  return (sample.match(COMMON_RUSSIAN)?.length ?? 0) >= 0.45 * count ? ['windows-1251'] : [];
}

/** For bytes that are not UTF-8. Best first. */
export function guessEncodings(bytes: Uint8Array): string[] {
  const sample = sampleOf(bytes);
  const words = sample.match(/[\x80-\xff](?:[@-~]?[\x80-\xff])*/g) ?? [];
  const count = sample.replace(/[^\x80-\xff]/g, '').length;
  // A Latin script has an accent here and there; the others have whole words of such bytes.
  const isLatin = count < 6 || count < 4 * words.length;
  // The detector gives up on a few characters of Chinese, Japanese or Korean, whatever they are.
  const text = isLatin ? sample : sample.repeat(Math.ceil(LEAST_SAMPLE_BYTES / sample.length));
  const found = analyse(Buffer.from(text, 'latin1')).filter(({ name }) => !name.startsWith('UTF'));
  const above = (least: number): string[] =>
    found.filter(({ confidence }) => confidence >= least).map(({ name }) => name.toLowerCase());
  const mayBeCyrillic = CYRILLIC_WORD.test(sample) && !(isLatin && ACCENTED_WORD.test(sample));
  return [
    ...above(HIGH_CONFIDENCE),
    ...(isLatin ? [] : byCommonLetters(sample, count)),
    ...above(LEAST_CONFIDENCE),
    ...(mayBeCyrillic ? ['windows-1251'] : []),
  ];
}
