// Search filters (RFC 4515) as people write them for `ldapsearch`. The parser of ldapts takes no spaces between the parts, no
// attribute options or OIDs, and reads `\c3\bc` as two letters.
import type { Filter } from 'ldapts';

type Tree =
  | { operator: '&' | '|' | '!'; parts: Tree[] }
  /** `value` is cut at each `*`. */
  | { operator: '=' | '~=' | '>=' | '<=' | ':='; attribute: string; value: Buffer[] };

const ITEM = /^([\w.;:-]*?)(=|~=|>=|<=|:=)(.*)$/s;
/** An attribute, whether the parts of the entry's name count too, and a matching rule. */
const EXTENSIBLE = /^([\w.;-]*)(:dn)?(?::([\w.-]+))?$/i;

export function inBrackets(filter: string): string {
  const text = filter.trim();
  return text === '' || text.startsWith('(') ? text : `(${text})`;
}

function parseValue(text: string): Buffer[] {
  const pieces: Buffer[][] = [[]];
  for (const [token, hex, letter] of text.matchAll(/\\([\da-f]{2})|\\([*()\\])|[^\\*]+|./gis)) {
    if (token === '\\') throw new SyntaxError(`a backslash in \`${text}\` must be written \\5c`);
    if (token === '*') pieces.push([]);
    else pieces.at(-1)!.push(hex ? Buffer.from(hex, 'hex') : Buffer.from(letter ?? token));
  }
  return pieces.map((piece) => Buffer.concat(piece));
}

function parseItem(text: string): Tree {
  const [, attribute = '', operator, rest = ''] = ITEM.exec(text) ?? [];
  const value = parseValue(rest);
  const isNamed =
    attribute !== '' && (operator === ':=' ? EXTENSIBLE.test(attribute) : !attribute.includes(':'));
  if (!isNamed || (operator !== '=' && value.length > 1))
    throw new SyntaxError(`\`(${text})\` is no condition such as (objectClass=person)`);
  return { operator: operator as '=', attribute, value };
}

/** Throws a SyntaxError that names the fault. Several filters side by side must all hold. */
export function parseFilter(filter: string): Tree {
  let rest = inBrackets(filter);
  function take(pattern: RegExp): string | undefined {
    const found = pattern.exec(rest);
    rest = rest.slice(found?.[0].length);
    return found?.[1];
  }
  function list(): Tree[] {
    const parts: Tree[] = [];
    while (take(/^\s*(\()\s*/)) {
      const operator = take(/^([&|!])/) as '&' | '|' | '!' | undefined;
      const part = operator ? { operator, parts: list() } : parseItem(take(/^((?:\\.|[^\\()])*)/s)!);
      if (!take(/^\s*(\))/))
        throw new SyntaxError(`a \`)\` is missing ${rest ? `before \`${rest}\`` : 'at the end'}`);
      if ('parts' in part && operator === '!' && part.parts.length !== 1)
        throw new SyntaxError('`!` takes one filter');
      parts.push(part);
    }
    return parts;
  }
  const parts = list();
  if (rest !== '') throw new SyntaxError(`\`${rest}\` follows the end of the filter`);
  return parts.length === 1 ? parts[0]! : { operator: '&', parts };
}

export async function searchFilter(text: string): Promise<Filter> {
  const ldap = await import('ldapts');
  function build(tree: Tree): Filter {
    if ('parts' in tree) {
      const filters = tree.parts.map(build);
      if (tree.operator === '!') return new ldap.NotFilter({ filter: filters[0]! });
      return new (tree.operator === '&' ? ldap.AndFilter : ldap.OrFilter)({ filters });
    }
    const { operator, attribute } = tree;
    const [value = '', ...others] = tree.value.map(String);
    if (operator === ':=') {
      const [, matchType, dn, rule] = EXTENSIBLE.exec(attribute)!;
      return new ldap.ExtensibleFilter({ matchType, dnAttributes: dn !== undefined, rule, value });
    }
    if (operator !== '=') {
      const kinds = {
        '~=': ldap.ApproximateFilter,
        '>=': ldap.GreaterThanEqualsFilter,
        '<=': ldap.LessThanEqualsFilter,
      };
      return new kinds[operator]({ attribute, value });
    }
    if (others.length === 0) return new ldap.EqualityFilter({ attribute, value: tree.value[0]! });
    if (value + others.join('') === '') return new ldap.PresenceFilter({ attribute });
    const any = others.slice(0, -1).filter(Boolean);
    return new ldap.SubstringFilter({ attribute, initial: value, any, final: others.at(-1)! });
  }
  return build(parseFilter(text));
}
