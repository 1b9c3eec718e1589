import assert from 'node:assert/strict';
import { test } from 'node:test';
import metaSchema from '@open-rpc/meta-schema';
import { Ajv } from 'ajv';
import { allMethods } from '../../../../schemas/methods/index.ts';
import { startDaemon } from '../../../support/daemon.ts';

const daemon = await startDaemon({ hg_enabled: false });
const document = await daemon.rpc('rpc.discover');
const ajv = new Ajv({ strict: false, validateFormats: false });
const described = (name) => document.methods.find((method) => method.name === name);
const compile = (schema) => ajv.compile({ allOf: [schema], components: document.components });

function assertValid(validate, value) {
  assert.ok(validate(value), ajv.errorsText(validate.errors));
}

test('the document is valid OpenRPC', () => {
  // The meta-schema points to a copy of draft 7 on the web; ajv has its own.
  const local = JSON.stringify(metaSchema.openrpcDocument)
    .replace(
      /https:\/\/meta\.json-schema\.tools\/#[^"]*/g,
      'http://json-schema.org/draft-07/schema#/properties/$ref',
    )
    .replace(/https:\/\/meta\.json-schema\.tools\/?/g, 'http://json-schema.org/draft-07/schema#');
  const validate = ajv.compile(JSON.parse(local));
  assertValid(validate, document);
  const broken = { ...described('repo.get'), result: { name: 'result', schema: { type: 'text' } } };
  assert.equal(validate({ ...document, methods: [broken] }), false);
});

test('it has each method once, with all its parameters, and every reference resolves', () => {
  assert.equal(new Set(document.methods.map(({ name }) => name)).size, allMethods.length);
  for (const { name, params } of allMethods) {
    const names = described(name).params.map((param) => param.name);
    assert.deepEqual(new Set(names), new Set(Object.keys(params.shape)), name);
  }
  const references = [...JSON.stringify(document).matchAll(/"\$ref":"([^"]*)"/g)];
  assert.ok(references.length > 0);
  for (const [, target] of references)
    assert.ok(target.replace('#/components/schemas/', '') in document.components.schemas, target);
});

test('a parameter with a default is optional, and keeps its limits', () => {
  const { required, schema } = described('repo.list').params.find(({ name }) => name === 'limit');
  assert.deepEqual([required, schema.default, schema.maximum], [false, 100, 1000]);
  assert.equal(described('repo.get').params[0].required, true);
});

test('real answers and events fit their schemas', async () => {
  await daemon.createRepo('group/demo', 'git');
  await daemon.rpc('repo.update', { repo: 'group/demo', description: 'new' });
  for (const name of ['repo.list', 'repoGroup.list', 'user.get', 'user.list', 'site.getSystemInfo']) {
    const validate = compile(described(name).result.schema);
    assertValid(validate, await daemon.rpc(name));
    assert.equal(validate({}), false);
  }
  for (const { type, data } of (await daemon.rpc('journal.list')).items)
    assertValid(compile(document['x-events'].find(({ name }) => name === type).schema), data);
});
