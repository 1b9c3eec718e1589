import { parseDocument } from 'yaml';
import { escapeHtml } from '../../schemas/html.ts';

const FRONT_MATTER = /^---[ \t]*\n([^]*?)\n(?:---|\.\.\.)[ \t]*(?:\n|$)/;

function toHtml(value: unknown): string {
  if (typeof value === 'string') return escapeHtml(value);
  const row = (tag: string, cells: unknown[]): string =>
    `<tr>${cells.map((cell) => `<${tag}>${toHtml(cell)}</${tag}>`).join('')}</tr>`;
  if (Array.isArray(value)) return `<table>${row('td', value)}</table>`;
  if (!(value instanceof Map)) return '';
  return `<table><thead>${row('th', [...value.keys()])}</thead>${row('td', [...value.values()])}</table>\n`;
}

/** A YAML mapping at the top becomes a table. Anything else between two rules is ordinary text. */
export function splitFrontMatter(text: string): { table: string; body: string } {
  const [whole, yaml] = FRONT_MATTER.exec(text) ?? [];
  // The failsafe schema reads each value as the text that was written.
  const parsed = yaml === undefined ? undefined : parseDocument(yaml, { schema: 'failsafe' });
  const value: unknown = parsed?.errors.length === 0 ? parsed.toJS({ mapAsMap: true }) : undefined;
  return value instanceof Map
    ? { table: toHtml(value), body: text.slice(whole!.length) }
    : { table: '', body: text };
}
