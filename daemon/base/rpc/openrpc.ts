import { errorKinds } from '../../../schemas/errors.ts';
import { eventData, readersEvents } from '../../../schemas/events/index.ts';
import { type Method, takesScopedKeys } from '../../../schemas/method.ts';
import { allMethods } from '../../../schemas/methods/index.ts';
import { notifications } from '../../../schemas/methods/notification-messages.ts';
import { describeRule } from '../../../schemas/permissions.ts';
import { version } from '../system/version.ts';
import { type JsonSchema, JsonSchemas } from './json-schemas.ts';

export interface MethodObject {
  name: string;
  summary: string;
  paramStructure: 'by-name';
  params: { name: string; required: boolean; schema: JsonSchema }[];
  result: { name: string; schema: JsonSchema };
  'x-effect': Method['effect'];
  /** All must hold. */
  'x-permission': string[];
  /** Whether keys with a scope may call it, within that scope. */
  'x-scoped-keys': boolean;
}

export type OpenRpcDocument = {
  openrpc: string;
  info: { title: string; version: string };
  methods: MethodObject[];
  components: {
    schemas: Record<string, JsonSchema>;
    errors: Record<string, { code: number; message: string }>;
  };
  'x-notifications': { name: string; summary: string; schema: JsonSchema }[];
  'x-events': { name: string; forReaders: boolean; schema: JsonSchema }[];
};

/** See https://spec.open-rpc.org. */
export function openRpcDocument(): OpenRpcDocument {
  const schemas = new JsonSchemas();
  const errors = Object.entries(errorKinds).map(
    ([name, { rpc, meaning }]) => [name, { code: rpc, message: meaning }] as const,
  );
  return {
    openrpc: '1.3.2',
    info: { title: 'Faliro', version },
    methods: allMethods
      .toSorted((a, b) => a.name.localeCompare(b.name, 'en'))
      .map((method) => describeMethod(method, schemas)),
    components: { schemas: schemas.named, errors: Object.fromEntries(errors) },
    'x-notifications': Object.entries(notifications).map(([name, { summary, params }]) => ({
      name,
      summary,
      schema: schemas.output(params),
    })),
    'x-events': Object.entries(eventData).map(([name, data]) => ({
      name,
      forReaders: readersEvents.has(name),
      schema: schemas.output(data),
    })),
  };
}

/** The parameters as the one object that a request holds. */
export const paramsSchema = ({ params }: MethodObject): JsonSchema => ({
  properties: Object.fromEntries(params.map(({ name, schema }) => [name, schema])),
  required: params.filter(({ required }) => required).map(({ name }) => name),
});

/** Says whether the method writes, and who may call it. */
export function accessText(method: MethodObject): string {
  const effect = method['x-effect'] === 'write' ? 'Writes' : 'Reads';
  const scope = method['x-scoped-keys'] ? ' Open to keys with a scope.' : '';
  return `${effect}. Permission: ${method['x-permission'].join('; and ')}.${scope}`;
}

function describeMethod(method: Method, schemas: JsonSchemas): MethodObject {
  const { properties = {}, required = [] } = schemas.input(method.params);
  const params = Object.entries(properties).map(([name, schema]) => ({
    name,
    required: required.includes(name),
    schema: schema as JsonSchema,
  }));
  return {
    name: method.name,
    summary: method.summary,
    paramStructure: 'by-name',
    // OpenRPC wants the required ones first.
    params: params.sort((a, b) => Number(b.required) - Number(a.required)),
    result: { name: 'result', schema: schemas.output(method.result) },
    'x-effect': method.effect,
    'x-permission': method.permission.map(describeRule),
    'x-scoped-keys': takesScopedKeys(method),
  };
}
