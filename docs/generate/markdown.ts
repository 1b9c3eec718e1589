export const GENERATED = '<!-- Written by `npm run docs` from schemas/. Edit those, not this page. -->';

export const code = (text: string): string => `\`${text}\``;

/** Keeps prose from being read as HTML, and leaves its code spans alone. */
export const prose = (text: string): string =>
  text.replace(/`[^`]*`|[<*]/g, (match) => (match.length === 1 ? `\\${match}` : match));

export function table(head: string[], rows: string[][]): string {
  const line = (cells: string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [head, head.map(() => '---'), ...rows].map(line).join('\n');
}

/** Parts are set apart by empty lines; empty ones are dropped. */
export const paragraphs = (...parts: string[]): string => parts.filter(Boolean).join('\n\n');

export const anchor = (heading: string): string =>
  `#${heading
    .toLowerCase()
    .replaceAll(' ', '-')
    .replace(/[^\w-]/g, '')}`;
