/** Lower case in which each character keeps its place, and does not depend on its neighbours. */
export const fold = (text: string): string => text.replaceAll('İ', 'i').toLowerCase().replaceAll('ς', 'σ');

/** The bytes that grams are taken from: UTF-8, with one space for each run of ASCII white space. */
export function gramBytes(folded: string): Buffer {
  const bytes = Buffer.from(folded);
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at]!;
    if (byte !== 32 && (byte < 9 || byte > 13)) bytes[length++] = byte;
    else if (length === 0 || bytes[length - 1] !== 32) bytes[length++] = 32;
  }
  return bytes.subarray(0, length);
}
