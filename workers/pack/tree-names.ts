/** HFS+ leaves these out when it compares names. */
const hfsIgnored = /[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g;
/** Git takes bytes that are not UTF-8 for the end of an HFS+ name. */
const hfsSpelling = (name: string) => new RegExp(`^${name}(?:$|[\\ufffd-\\uffff])`, 'i');
const hfsGit = hfsSpelling('\\.git');
const hfsModules = hfsSpelling('\\.gitmodules');

// NTFS drops trailing dots and spaces, starts a stream name at ":" and a folder at "\", and knows each
// file by an 8.3 short name too: its first letters, or, once four of those are taken, a hash of it.
const ntfsGit = /(?:^|\\)(?:\.git|git~1)[. ]*(?:$|[:\\])/i;
const hashedShortNames = Array.from(
  { length: 7 },
  (_, kept) => `${'gi7eba'.slice(0, kept)}~[1-9]\\d{${6 - kept}}`,
);
const ntfsModules = new RegExp(
  `(?:^|\\\\)(?:\\.gitmodules|gitmod~[1-4]|${hashedShortNames.join('|')})[. ]*(?:$|:)`,
  'i',
);

/** Marks the bytes without which a name is harmless, unless it starts with a dot. */
export const suspectBytes = new Uint8Array(256);
// The last two start the UTF-8 forms of the characters that HFS+ ignores.
for (const byte of [...Buffer.from('/\\~'), 0xe2, 0xef]) suspectBytes[byte] = 1;

/** How a tree entry of this name would attack a checkout, if it would. */
export function dangerOfName(name: string, isSymlink: boolean): string | undefined {
  if (name === '.' || name === '..') return 'which is not a file name';
  if (name.includes('/')) return 'which holds a slash';
  const hfsName = name.replace(hfsIgnored, '');
  if (ntfsGit.test(name) || hfsGit.test(hfsName)) return 'which would overwrite .git';
  if (isSymlink && (ntfsModules.test(name) || hfsModules.test(hfsName))) {
    return 'which would make .gitmodules a symbolic link';
  }
  return undefined;
}
