const hexEscape = (letter: string): string => `\\${letter.charCodeAt(0).toString(16).padStart(2, '0')}`;

/** For a value in a filter (RFC 4515) or in a distinguished name (RFC 4514); both take `\` and two hex digits. */
export const escapeValue = (value: string): string => value.replace(/[^\w.@\P{ASCII} -]|^ | $/gu, hexEscape);

/** Puts escaped values in the place of `$name`, in one pass so that a value's own `$` stays text. */
export const fillIn = (template: string, values: Record<string, string>): string =>
  template.replace(/\$(login|dn)/g, (whole, name: string) =>
    values[name] === undefined ? whole : escapeValue(values[name]),
  );

/** The parts of a distinguished name as `[attribute, value]`, without their escapes. */
function partsOf(dn: string): [string, string][] {
  return (dn.match(/(?:\\.|[^\\,])+/gs) ?? []).map((part) => {
    const [, attribute = '', value = ''] = /^\s*([^=]*?)\s*=\s*(.*)$/s.exec(part) ?? [];
    const unescaped = value.replace(/((?:\\[\da-f]{2})+)|\\(.)/gis, (_, hex?: string, letter?: string) =>
      hex ? Buffer.from(hex.replaceAll('\\', ''), 'hex').toString() : letter!,
    );
    return [attribute, unescaped];
  });
}

/** `cn=Developers,ou=groups` gives `Developers`. */
export const firstValueOf = (dn: string): string => partsOf(dn)[0]?.[1] ?? '';

export function isBelow(dn: string, base: string): boolean {
  const [own, wanted] = [partsOf(dn.toLowerCase()), partsOf(base.toLowerCase())];
  return wanted.length === 0 || JSON.stringify(own.slice(-wanted.length)) === JSON.stringify(wanted);
}
