import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { decide, decideRight } from '../../../../daemon/model/permissions/levels.ts';

const levels = ['none', 'read', 'write', 'admin'];
const level = fc.constantFrom(...levels);
const id = fc.integer({ min: 2, max: 4 });
const rule = fc.constantFrom('highest', 'specific');
const object = fc.record({
  ownerId: id,
  ownerGetsNothing: fc.constantFrom(true, undefined),
  baseline: level,
  private: fc.boolean(),
  grants: fc.uniqueArray(fc.record({ holder: fc.constantFrom('user', 'userGroup'), id, level }), {
    selector: (grant) => `${grant.holder}${grant.id}`,
  }),
});
const user = fc.record({ kind: fc.constant('user'), id, admin: fc.boolean(), groupIds: fc.uniqueArray(id) });
const principal = fc.oneof(
  { arbitrary: user, weight: 8 },
  fc.constant({ kind: 'anonymous' }),
  fc.constant({ kind: 'shutOut' }),
);
const check = (property) => fc.assert(property, { seed: 3, numRuns: 3000 });

/** The steps of docs/using/access.md, one after the other. */
function model(guarded, who, chosenRule) {
  if (who.kind === 'shutOut') return 0;
  let rank = guarded.private ? 0 : levels.indexOf(guarded.baseline);
  if (who.kind === 'anonymous') return Math.min(rank, 2);
  if (who.admin || (guarded.ownerId === who.id && !guarded.ownerGetsNothing)) return 3;
  for (const [holder, ids] of [
    ['userGroup', who.groupIds],
    ['user', [who.id]],
  ]) {
    const ranks = guarded.grants
      .filter((grant) => grant.holder === holder && ids.includes(grant.id))
      .map((grant) => levels.indexOf(grant.level));
    if (ranks.length > 0) rank = Math.max(...ranks, chosenRule === 'highest' ? rank : 0);
  }
  return rank;
}

test('the level is the one that the documented steps give, in whatever order grants were made', () => {
  check(
    fc.property(object, principal, rule, (guarded, who, chosenRule) => {
      for (const grants of [guarded.grants, guarded.grants.toReversed()]) {
        const { decisive, reasons } = decide({ ...guarded, grants }, who, chosenRule);
        assert.equal(decisive.level, levels[model(guarded, who, chosenRule)]);
        assert.ok(reasons.includes(decisive));
      }
    }),
  );
});

test('under the highest rule, no grant lowers access', () => {
  check(
    fc.property(object, user, (guarded, who) => {
      const rankWith = (grants) =>
        levels.indexOf(decide({ ...guarded, grants }, who, 'highest').decisive.level);
      assert.ok(rankWith(guarded.grants) >= rankWith(guarded.grants.slice(1)));
    }),
  );
});

test('a right follows the same two rules', () => {
  const given = fc.constantFrom(true, false, undefined);
  check(
    fc.property(given, fc.array(given, { maxLength: 3 }), fc.boolean(), (own, groups, everyone) => {
      const sources = {
        own: { fork: own },
        groups: groups.map((fork) => ({ fork })),
        everyone: { fork: everyone },
      };
      const ofGroups = groups.some((value) => value !== undefined) ? groups.includes(true) : undefined;
      assert.equal(decideRight('fork', sources, 'highest'), Boolean(own || ofGroups || everyone));
      assert.equal(decideRight('fork', sources, 'specific'), own ?? ofGroups ?? everyone);
    }),
  );
});
