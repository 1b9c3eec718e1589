// The format of `CODEOWNERS`, as GitHub documents it. Each line has a pattern and its owners, and the last line that
// matches a file counts.

export interface OwnersRule {
  /** The pattern as parts of a path from the root. `**` stands for any number of folders. */
  parts: string[];
  /** `@user`, `@organisation/group` or a mail address. None means that the files need no owner. */
  owners: string[];
}

export interface OwnersFile {
  rules: OwnersRule[];
  /** Of the first line that cannot be understood. */
  fault: string | undefined;
}

const OWNER = /^(@[^@\s]+|[^@\s]+@[^@\s]+)$/;

function partsOf(pattern: string): string[][] {
  const names = pattern.split('/').filter(Boolean);
  const isAnchored = pattern.replace(/\/+$/, '').includes('/') || names.length === 0;
  const parts = isAnchored ? names : ['**', ...names];
  const within = [...parts, '**', '*'];
  // A last `**` stands for at least one name.
  if (pattern.endsWith('/')) return [parts.at(-1) === '**' ? [...within, '*'] : within];
  // `docs/*` means only what is directly in that folder.
  return parts.at(-1) === '*' ? [parts] : parts.at(-1) === '**' ? [[...parts, '*']] : [parts, within];
}

export function parseCodeOwners(text: string): OwnersFile {
  const file: OwnersFile = { rules: [], fault: undefined };
  for (const [at, line] of text
    .normalize('NFC')
    .split(/\r\n?|\n/)
    .entries()) {
    const words: string[] = line.match(/(?:\\.|\S)+/g) ?? [];
    const comment = words.findIndex((word) => word.startsWith('#'));
    const [pattern, ...owners] = comment < 0 ? words : words.slice(0, comment);
    if (pattern === undefined) continue;
    const badOwner = owners.find((owner) => !OWNER.test(owner));
    if (/^(!|\^?\[)/.test(pattern)) file.fault ??= `line ${at + 1}: negation and sections are not supported`;
    else if (pattern.startsWith('@') && owners.length === 0)
      file.fault ??= `line ${at + 1}: a pattern must come first`;
    else if (badOwner)
      file.fault ??= `line ${at + 1}: \`${badOwner.slice(0, 100)}\` is neither an @name nor a mail address`;
    else file.rules.push(...partsOf(pattern.replace(/\\(.)/g, '$1')).map((parts) => ({ parts, owners })));
  }
  return file;
}

/**
 * Matches `items` against a pattern in which `star` stands for any run of them.
 * It goes back only to the last star, so no pattern makes it slow.
 */
function matchesRun(
  pattern: ArrayLike<string>,
  items: ArrayLike<string>,
  star: string,
  fits: (wanted: string, item: string) => boolean,
): boolean {
  let [at, position, lastStar, afterStar] = [0, 0, -1, 0];
  while (position < items.length) {
    if (pattern[at] === star) [lastStar, afterStar] = [at++, position];
    else if (at < pattern.length && fits(pattern[at]!, items[position]!))
      [at, position] = [at + 1, position + 1];
    else if (lastStar < 0) return false;
    else [at, position] = [lastStar + 1, ++afterStar];
  }
  while (pattern[at] === star) at++;
  return at === pattern.length;
}

const matchesName = (pattern: string, name: string): boolean =>
  matchesRun(pattern, name, '*', (wanted, letter) => wanted === '?' || wanted === letter);

export function ownersOf({ rules }: OwnersFile, path: string): string[] {
  const names = path.normalize('NFC').split('/');
  return rules.findLast(({ parts }) => matchesRun(parts, names, '**', matchesName))?.owners ?? [];
}
