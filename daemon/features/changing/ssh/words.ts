/** Plain characters, a character after a backslash, or quotes whose content no shell would expand. */
const PART = /([\p{L}\p{M}\p{N}_@%+=:,./-]+)|\\(.)|'([^']*)'|"([^"$`\\]*)"|( +)/uy;
const LONGEST = 4096;

/**
 * Splits a command line as a shell would; clients quote for one. Undefined if a shell would do more
 * than split it. No shell ever runs.
 */
export function splitWords(line: string): string[] | undefined {
  if (line.length > LONGEST || /\p{Cc}/u.test(line)) return undefined;
  const words: string[] = [];
  let isInWord = false;
  for (let at = 0; at < line.length; at = PART.lastIndex) {
    PART.lastIndex = at;
    const match = PART.exec(line);
    if (!match) return undefined;
    const text = match[1] ?? match[2] ?? match[3] ?? match[4];
    if (text !== undefined) words.push((isInWord ? words.pop() : '') + text);
    isInWord = text !== undefined;
  }
  return words;
}
