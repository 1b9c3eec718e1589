import { protocolErrors } from '../../daemon/base/rpc/json-rpc.ts';
import type { JsonSchema } from '../../daemon/base/rpc/json-schemas.ts';
import { type MethodObject, type OpenRpcDocument, openRpcDocument } from '../../daemon/base/rpc/openrpc.ts';
import { errorKinds } from '../../schemas/errors.ts';
import { anchor, code, GENERATED, paragraphs, prose, table } from './markdown.ts';
import { fieldRows, fieldTable, typeHeading, typeOf } from './schema-text.ts';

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
  const params: JsonSchema = {
    properties: Object.fromEntries(method.params.map(({ name, schema }) => [name, schema])),
    required: method.params.filter(({ required }) => required).map(({ name }) => name),
  };
  const { schema } = method.result;
  const fields = fieldTable('Result', schema);
  const isObject = schema.properties !== undefined;
  const effect = method['x-effect'] === 'write' ? 'Writes' : 'Reads';
  return paragraphs(
    `### ${method.name}`,
    prose(method.summary),
    `${effect}. Permission: ${method['x-permission'].join('; and ')}.${method['x-scoped-keys'] ? ' Open to keys with a scope.' : ''}`,
    fieldTable('Parameter', params),
    isObject && fields ? '' : `Result: ${isObject ? code('{}') : typeOf(schema)}.`,
    fields,
  );
}

function typeSection([name, schema]: [string, JsonSchema]): string {
  const body = fieldTable('Field', schema) || `${typeOf(schema)}.`;
  return paragraphs(`### ${typeHeading(name)}`, prose(schema.description ?? ''), body);
}

function eventsSection(document: OpenRpcDocument): string {
  const rows = document['x-events'].map(({ name, forReaders, schema }) => [
    code(name),
    forReaders ? 'yes' : 'no',
    fieldRows(schema)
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
