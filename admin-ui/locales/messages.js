// Finds the texts that the pages pass to `msg`, and turns a catalogue into a module of @lit/localize.
// A catalogue maps each English text to its translation; `{0}`, `{1}` and so on stand for values.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { generateMsgId } from '@lit/localize/internal/id-generation.js';
import { transformSync } from 'esbuild';
import { parseAst } from 'rollup/parseAst';

const root = fileURLToPath(new URL('..', import.meta.url));

function* nodesIn(node) {
  if (node?.type) yield node;
  if (node && typeof node === 'object') for (const child of Object.values(node)) yield* nodesIn(child);
}

function toMessage(argument, file) {
  const template = argument.quasi ?? argument;
  const strings = template.quasis?.map(({ value }) => value.cooked) ?? [argument.value];
  if (typeof strings[0] !== 'string' || (strings.length > 1 && !argument.tag))
    throw new Error(`${file} passes msg something that cannot be translated`);
  const isHtml = argument.tag?.name === 'html';
  const text = strings.reduce((joined, part, at) => `${joined}{${at - 1}}${part}`);
  // The formatter wraps HTML as it likes.
  const key = isHtml ? text.replace(/\s+/g, ' ').replaceAll(' >', '>').trim() : text;
  return { id: generateMsgId(strings, isHtml), key, isHtml };
}

export function findMessages() {
  const files = readdirSync(root, { recursive: true }).filter((name) => name.endsWith('.ts'));
  return files
    .sort((a, b) => a.localeCompare(b, 'en'))
    .flatMap((file) => {
      const source = readFileSync(join(root, file), 'utf8');
      if (!source.includes('msg(')) return [];
      const { code } = transformSync(source, { loader: 'ts', target: 'es2022' });
      return [...nodesIn(parseAst(code))]
        .filter(({ type, callee }) => type === 'CallExpression' && callee.name === 'msg')
        .map((call) => toMessage(call.arguments[0], file));
    });
}

export function toModule(catalogue, messages) {
  const entries = new Map();
  for (const { id, key, isHtml } of messages.filter((message) => Object.hasOwn(catalogue, message.key))) {
    const body = catalogue[key].replace(/[\\`$]/g, '\\$&').replace(/\{\d+\}/g, '$$$&');
    entries.set(id, `${isHtml ? 'html' : /\{\d+\}/.test(key) ? 'str' : ''}\`${body}\``);
  }
  return `import { str } from '@lit/localize';
import { html } from 'lit';
export const templates = { ${[...entries].map(([id, code]) => `${id}: ${code}`).join(',\n')} };`;
}
