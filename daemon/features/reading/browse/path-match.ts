/**
 * How well a path matches typed text: lower is better, undefined is no match. Both are in lower case. The
 * text at the start of the file's name beats it anywhere in the name, then in the path, then scattered.
 */
export function matchCost(path: string, text: string): number | undefined {
  const nameStart = path.lastIndexOf('/') + 1;
  const lengthCost = Math.min(path.length, 999);
  if (path.startsWith(text, nameStart)) return lengthCost;
  if (path.includes(text, nameStart)) return 1000 + lengthCost;
  if (path.includes(text)) return 2000 + lengthCost;
  let at = 0;
  let gaps = 0;
  for (const letter of text) {
    const found = path.indexOf(letter, at);
    if (found < 0) return undefined;
    if (found > at) gaps++;
    at = found + letter.length;
  }
  return 2000 + 1000 * gaps + lengthCost;
}
