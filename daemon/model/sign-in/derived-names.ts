// Names of users and user groups for outside names that cannot be theirs as they are.

/** Letters that have no accent to drop. */
const SPELLED: Record<string, string> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  þ: 'th',
  ı: 'i',
};

/** `Jürgen O'Brien` gives `Jurgen.OBrien` with a dot for `separator`. Empty if no Latin letter or digit is left. */
export function asciiName(name: string, separator: string): string {
  const spell = (letter: string): string => {
    const plain = SPELLED[letter.toLowerCase()] ?? letter;
    return letter === letter.toLowerCase() ? plain : plain.toUpperCase();
  };
  const words = name
    .normalize('NFKD')
    .replace(/[\p{M}'’]/gu, '')
    .replace(/\P{ASCII}/gu, spell)
    .split(/[^\w.-]+/);
  return words
    .filter(Boolean)
    .join(separator)
    .replace(/^[_.-]+/, '')
    .slice(0, 200);
}

/** The first free one of the wishes, or else the first of them with a number. */
export function freeName(wishes: [string, ...string[]], isFree: (name: string) => boolean): string {
  const wished = wishes.find(isFree);
  if (wished !== undefined) return wished;
  for (let number = 2; ; number++) if (isFree(`${wishes[0]}${number}`)) return `${wishes[0]}${number}`;
}
