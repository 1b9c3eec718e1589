/** One part of a body. Every string in it is plain text. */
export type Block =
  | { text: string }
  | { quote: string }
  | { code: string }
  | { facts: [name: string, value: string | null | undefined][] }
  | { label: string; url: string }
  | { footer: string; url: string };

/** What a mail says, before it is given a form. */
export interface Letter {
  /** Goes into `X-Kallithea-Notification-Type`. */
  kind: string;
  subject: string;
  blocks: Block[];
  /** The person in whose name it is sent. */
  author?: string;
  /** Names of the conversations that it belongs to, the widest first. */
  threads?: string[];
}

const LONGEST_QUOTE = 10_000;

/** Cuts to `most` characters, the dots included. */
export function shorten(text: string, most: number): string {
  const characters = Array.from(text.slice(0, 2 * most + 1));
  return characters.length > most ? `${characters.slice(0, most - 3).join('')}...` : text;
}

/** Fit for a header: no user's text can start another line. */
export const oneLine = (text: string): string => text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' ').trim();

const linesOf = (text: string): string[] => shorten(text.trimEnd(), LONGEST_QUOTE).split(/\r\n?|\n/);

const stated = (facts: [string, string | null | undefined][]): [string, string][] =>
  facts.flatMap(([name, value]) => (value ? [[name, oneLine(value)]] : []));

function blockAsText(block: Block): string {
  const indent = (text: string, margin: string): string =>
    linesOf(text)
      .map((line) => margin + line)
      .join('\n');
  if ('text' in block) return oneLine(block.text);
  if ('quote' in block) return indent(block.quote, '> ');
  if ('code' in block) return indent(block.code, '    ');
  if ('label' in block) return `${block.label}:\n${block.url}`;
  if ('footer' in block) return `-- \n${block.footer}:\n${block.url}`;
  return stated(block.facts)
    .map(([name, value]) => `${name}: ${value}`)
    .join('\n');
}

const escape = (text: string): string => text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);

/** Mail programs drop style sheets, so each element carries its own. */
const styles = {
  body: 'font:15px/1.5 system-ui,sans-serif;color:#1f2328;max-width:640px',
  quote: 'margin:16px 0;padding:2px 14px;border-left:3px solid #c9ced6;white-space:pre-wrap',
  code: 'margin:16px 0;padding:10px 14px;background:#f3f4f6;border-radius:6px;white-space:pre-wrap',
  name: 'padding:0 16px 2px 0;color:#59636e;vertical-align:top',
  button:
    'display:inline-block;padding:8px 16px;background:#0b6e8a;color:#fff;border-radius:6px;text-decoration:none',
  footer: 'font-size:13px;color:#59636e',
};

function blockAsHtml(block: Block): string {
  const lines = (text: string): string => linesOf(text).map(escape).join('<br>');
  if ('text' in block) return `<p>${escape(oneLine(block.text))}</p>`;
  if ('quote' in block) return `<blockquote style="${styles.quote}">${lines(block.quote)}</blockquote>`;
  if ('code' in block) return `<pre style="${styles.code}">${lines(block.code)}</pre>`;
  if ('url' in block) {
    const [style, label] = 'label' in block ? [styles.button, block.label] : [styles.footer, block.footer];
    return `<p><a href="${escape(block.url)}" style="${style}">${escape(label)}</a></p>`;
  }
  const rows = stated(block.facts).map(
    ([name, value]) => `<tr><td style="${styles.name}">${escape(name)}</td><td>${escape(value)}</td></tr>`,
  );
  return `<table cellspacing="0" cellpadding="0">${rows.join('')}</table>`;
}

export function renderBody(blocks: Block[]): { text: string; html: string } {
  const html = blocks.map(blockAsHtml).join('\n');
  return {
    text: `${blocks.map(blockAsText).join('\n\n')}\n`,
    html: `<!doctype html>\n<html lang="en"><body><div style="${styles.body}">\n${html}\n</div></body></html>\n`,
  };
}
