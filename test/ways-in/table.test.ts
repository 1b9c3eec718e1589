import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { PushCause } from '../../schemas/events/index.ts';
import { refused } from '../support/refusal.ts';
import { faultsOf, systems } from '../daemon/features/team/review/support.ts';
import { rules } from './rules.ts';
import { assertLands, sceneFor, stateOf } from './scene.ts';
import { startSite } from './site.ts';
import { ways } from './ways.ts';

const sites = await Promise.all(systems.map((system) => startSite(system)));

const lastReceipt = async ({ rpc }) =>
  (await rpc('journal.list', { types: ['push.failed'], limit: 1 })).items[0];

/** Sends the change, and imposes the rule while it is held up. */
async function sendAgainst(scene, send, { impose, exitCode = 0, size, needsRepo }) {
  if (size) return send();
  const { gate, creates } = scene;
  let lift;
  gate.close();
  const result = send();
  try {
    await Promise.race([gate.reached(), result.then((text) => assert.fail(`it was not held up: ${text}`))]);
    if (creates && needsRepo) await refused(impose(scene), 'not_found');
    else lift = await impose?.(scene);
  } finally {
    gate.open(exitCode);
    await result;
    gate.remove();
  }
  await lift?.();
  return result;
}

async function assertRefused(scene, { cause }, send, rule) {
  const [before, earlier] = [await stateOf(scene), await lastReceipt(scene)];
  assert.match((await sendAgainst(scene, send, rule)) ?? 'it landed', rule.says);
  assert.deepEqual(await stateOf(scene), before);
  const { id, actor, subject, data } = await lastReceipt(scene);
  assert.notEqual(id, earlier?.id, 'it left no receipt');
  assert.deepEqual([actor.id, subject.name, data.cause], [scene.user.id, scene.repo, cause]);
  assert.match(data.message, rule.says);
}

test('the table has a row for every way in', () => {
  const causes = new Set(Object.values(ways).map(({ cause }) => cause));
  // A change on disk is made behind the server's back, so no rule can stop it.
  assert.deepEqual(causes.add('disk'), new Set(PushCause.options));
});

// One system's rows share a hook and site settings, so they take turns.
describe('every way in against every rule', { concurrency: true }, () => {
  for (const site of sites)
    describe(site.type, { concurrency: false }, () => {
      for (const [wayName, way] of Object.entries<any>(ways))
        test(wayName, async (context) => {
          const prepare = async (size = 'ordinary') => {
            const scene = await sceneFor(site, way);
            return { scene, send: await way.prepare(scene, size) };
          };
          const shared = await prepare();
          for (const [name, rule] of Object.entries<any>(rules)) {
            const passes = way.passes?.includes(name) || (way.creates && rule.needsRepo);
            await context.test(`${site.type}, ${wayName}, ${name}`, async () => {
              const { scene, send } = passes || rule.size ? await prepare(rule.size) : shared;
              if (passes) await assertLands(scene, way, () => sendAgainst(scene, send, rule));
              else await assertRefused(scene, way, send, rule);
            });
          }
          await assertLands(shared.scene, way, shared.send);
          assert.deepEqual(faultsOf(site.daemon), []);
        });
    });
});
