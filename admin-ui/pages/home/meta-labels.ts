export type DescriptionPart =
  | { kind: 'text'; text: string }
  | { kind: 'word' | 'language' | 'license' | 'see'; text: string }
  | { kind: 'repo'; relation: string; text: string };

const TAG = /\[([a-z]+)(?: ?=> ?([^\s[\]]+))?\]/gi;

function labelFor(key: string, text: string | undefined): DescriptionPart | undefined {
  if (text === undefined) return { kind: 'word', text: key };
  if (/^lang(uage)?$/.test(key)) return { kind: 'language', text };
  if (key === 'license' || key === 'see') return { kind: key, text };
  return /^(requires|recommends|conflicts|base)$/.test(key)
    ? { kind: 'repo', relation: key, text }
    : undefined;
}

/** Splits a description at tags such as `[stale]` or `[lang => C]`. An unknown tag stays text. */
export function parseDescription(description: string): DescriptionPart[] {
  const parts: DescriptionPart[] = [];
  let end = 0;
  const takeTextUpTo = (start: number): void => {
    if (start > end) parts.push({ kind: 'text', text: description.slice(end, start) });
  };
  for (const match of description.matchAll(TAG)) {
    const label = labelFor(match[1]!, match[2]);
    if (!label) continue;
    takeTextUpTo(match.index);
    parts.push(label);
    end = match.index + match[0].length;
  }
  takeTextUpTo(description.length);
  return parts;
}
