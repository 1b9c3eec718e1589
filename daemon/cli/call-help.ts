import { Help } from 'commander';
import { AppError } from '../../schemas/errors.ts';
import { nearest } from '../base/config/known-keys.ts';
import type { JsonSchema } from '../base/rpc/json-schemas.ts';
import { accessText, openRpcDocument, paramsSchema } from '../base/rpc/openrpc.ts';
import { fieldRows, type Markup, typeOf } from '../base/rpc/schema-text.ts';

const WIDEST = 120;

function unknownMethod(name: string, known: string[]): AppError {
  const meant = nearest(name, known);
  const advice = meant ? `did you mean ${meant}?` : '`faliro call` lists them';
  return new AppError('not_found', `there is no method ${name}; ${advice}`);
}

function usage(name: string, required: string[], hasOptional: boolean): string {
  const words = [...required.map((key) => `${key}:VALUE`), ...(hasOptional ? ['[key:value...]'] : [])];
  return ['Usage: faliro call', name, ...words].join(' ');
}

/** A heading, and two columns as in the other commands' help. */
function section(heading: string, schema: JsonSchema, markup: Markup): string {
  const help = new Help();
  help.helpWidth = Math.min(process.stdout.columns || WIDEST, WIDEST);
  const rows = fieldRows(schema, markup);
  const width = Math.max(...rows.map(([name]) => name.length));
  const lines = rows.map(([name, type, meaning]) =>
    help.formatItem(name, width, meaning ? `${type}. ${meaning}` : type, help),
  );
  return [heading, ...lines].join('\n');
}

function describeOurs(name: string): string[] {
  const { methods, components } = openRpcDocument();
  const method = methods.find((each) => each.name === name);
  if (!method)
    throw unknownMethod(
      name,
      methods.map((each) => each.name),
    );
  // It grows while it is read, as one type leads to others.
  const mentioned = new Set<string>();
  const named = (type: string): string => (mentioned.add(type), type);
  const markup: Markup = { code: String, prose: String, named };
  const params = paramsSchema(method);
  const { schema: result } = method.result;
  const parts = [
    usage(
      name,
      params.required!,
      method.params.some(({ required }) => !required),
    ),
    `${method.summary}\n${accessText(method)}`,
    ...(method.params.length > 0 ? [section('Parameters (? marks optional ones):', params, markup)] : []),
    section(`Result: ${typeOf(result, markup)}`, result, markup),
  ];
  for (const type of mentioned) {
    const schema = components.schemas[type]!;
    parts.push(section(`${type}: ${schema.description ?? typeOf(schema, markup)}`, schema, markup));
  }
  return parts;
}

async function describeKallitheas(name: string): Promise<string[]> {
  const { apiMethods } = await import('../compat/kallithea/methods/index.ts');
  const method = apiMethods.find((each) => each.name === name || each.aliases?.includes(name));
  if (!method)
    throw unknownMethod(
      name,
      apiMethods.map((each) => each.name),
    );
  const optional = Object.keys(method.optional ?? {});
  return [
    usage(name, Object.keys(method.required ?? {}), optional.length > 0),
    "A method of Kallithea's API, whose manual describes it.",
    ...(optional.length > 0 ? [`Optional: ${optional.join(', ')}`] : []),
  ];
}

/** The text of `faliro call METHOD --help`. It needs no server. */
export async function describeMethod(name: string): Promise<string> {
  const parts = name.includes('.') ? describeOurs(name) : await describeKallitheas(name);
  return `${parts.join('\n\n')}\n`;
}
