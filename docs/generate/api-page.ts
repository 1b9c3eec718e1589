import { protocolErrors } from '../../daemon/base/rpc/json-rpc.ts';
import type { JsonSchema } from '../../daemon/base/rpc/json-schemas.ts';
import {
  accessText,
  type MethodObject,
  type OpenRpcDocument,
  openRpcDocument,
  paramsSchema,
} from '../../daemon/base/rpc/openrpc.ts';
import { fieldRows, type Markup, typeOf } from '../../daemon/base/rpc/schema-text.ts';
import { errorKinds } from '../../schemas/errors.ts';
import { anchor, code, GENERATED, paragraphs, prose, table } from './markdown.ts';

const typeHeading = (name: string): string => `Type ${name}`;
const markdown: Markup = { code, prose, named: (name) => `[${name}](${anchor(typeHeading(name))})` };

/** Empty if there are no fields. */
function fieldTable(firstColumn: string, schema: JsonSchema): string {
  const rows = fieldRows(schema, markdown);
  return rows.length === 0 ? '' : table([firstColumn, 'Type', 'Meaning'], rows);
}

export function apiPage(): string {
  const document = openRpcDocument();
  return paragraphs(
    GENERATED,
    '# API reference',
    '[JSON-RPC](json-rpc.md) tells how to make a call. A name that ends in `?` may be absent. ' +
      '`rpc.discover` returns all this as an OpenRPC document, with the limits of each value.',
    '[Methods](#methods) · [Types](#types) · [Notifications](#notifications) · [Events](#events) · [Errors](#errors)',
    '## Methods',
    methodIndex(document.methods),
    ...document.methods.map(methodSection),
    '## Types',
    ...Object.entries(document.components.schemas)
      .sort(([a], [b]) => a.localeCompare(b, 'en'))
      .map(typeSection),
    '## Notifications',
    ...document['x-notifications'].map(({ name, summary, schema }) =>
      paragraphs(`### Notification ${code(name)}`, summary, fieldTable('Parameter', schema)),
    ),
    '## Events',
    eventsSection(document),
    '## Errors',
    errorTable(),
  );
}

function methodIndex(methods: MethodObject[]): string {
  const links = new Map<string, string[]>();
  for (const { name } of methods) {
    const [subject = '', verb] = name.split('.');
    links.set(subject, [...(links.get(subject) ?? []), `[${verb}](${anchor(name)})`]);
  }
  const rows = [...links].map(([subject, verbs]) => [code(subject), verbs.join(', ')]);
  return table(['Subject', 'Methods'], rows);
}

function methodSection(method: MethodObject): string {
  const { schema } = method.result;
  const fields = fieldTable('Result', schema);
  const isObject = schema.properties !== undefined;
  return paragraphs(
    `### ${method.name}`,
    prose(method.summary),
    accessText(method),
    fieldTable('Parameter', paramsSchema(method)),
    isObject && fields ? '' : `Result: ${isObject ? code('{}') : typeOf(schema, markdown)}.`,
    fields,
  );
}

function typeSection([name, schema]: [string, JsonSchema]): string {
  const body = fieldTable('Field', schema) || `${typeOf(schema, markdown)}.`;
  return paragraphs(`### ${typeHeading(name)}`, prose(schema.description ?? ''), body);
}

function eventsSection(document: OpenRpcDocument): string {
  const rows = document['x-events'].map(({ name, forReaders, schema }) => [
    code(name),
    forReaders ? 'yes' : 'no',
    fieldRows(schema, markdown)
      .map(([field, type, meaning]) => `${field} ${type}${meaning ? `. ${meaning}` : ''}`)
      .join('<br>'),
  ]);
  return paragraphs(
    'Administrators see every event. Others see those that they caused, those about their own account or about ' +
      'what they administer, and, where the table says so, those about what they can read.',
    table(['Type', 'For readers', 'Fields of `data`'], rows),
  );
}

function errorTable(): string {
  return table(
    ['`code`', '`data.code`', 'Meaning'],
    [
      ...Object.values(protocolErrors).map(({ rpc, meaning }) => [String(rpc), '', meaning]),
      ...Object.entries(errorKinds).map(([name, { rpc, meaning }]) => [String(rpc), code(name), meaning]),
    ],
  );
}
