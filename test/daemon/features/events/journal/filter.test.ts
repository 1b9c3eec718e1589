import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseFilter } from '../../../../../daemon/features/events/journal/filter.ts';
import { AppError } from '../../../../../schemas/errors.ts';

const entry = (name: string, more = {}): any => ({
  time: new Date(2012, 0, 1, 10, 30).getTime(),
  type: 'push.finished',
  actor: { id: 3, username: 'Alice' },
  address: '10.0.0.7',
  subject: { kind: 'repo', id: 1, name },
  data: {},
  ...more,
});
const passes = (filter: string, given = entry('team/site')) => parseFilter(filter, () => 'renamed')(given);

test('fields, wildcards, dates and operators', () => {
  const matching = `|TEAM/site|renamed|repository:team/*|*site|*am/s*|username:"alice"|action:push|action:push.*|ip:10.0.*
    |date:20120101|date:2012|date:2012-01-01|date:[20120101100000 TO 20120102]|date:[2011 TO 20120101]|date:[2012 TO]
    |team/site AND username:alice|nothing OR team/site|a b OR team/site username:alice`;
  const others = `team|*team|username:bob|action:pull|ip:10.0.0|date:20120102|date:[TO 201201011029]
    |date:[20120101103001 TO 2013]|team/site username:bob|team/site AND a OR b`;
  for (const filter of matching.split('|')) assert.ok(passes(filter), filter);
  for (const filter of others.split('|')) assert.ok(!passes(filter), filter);
});

test('an imported entry answers to its old name and to the new one', () => {
  const imported = entry('site', {
    type: 'kallithea.action',
    data: { action: 'user_forked_repo', parameter: 'copy' },
  });
  for (const action of ['user_forked_repo', '*:copy', 'repo.forked'])
    assert.ok(passes(`action:${action}`, imported));
  assert.ok(!passes('action:push', imported));
});

test('a slip is named', () => {
  const slips = {
    'user:alice': /no field `user`/,
    'username: alice': /must follow `username:`/,
    'date:20120230': /no date/,
    'date:""': /no date/,
    'date:[2012 TO': /cannot read/,
    '(a OR b) c': /no parentheses/,
    'a OR': /must follow/,
    'AND a': /each side/,
    'NOT a': /not supported/,
  };
  for (const [filter, message] of Object.entries(slips))
    assert.throws(() => passes(filter), { message }, filter);
});

test('a wildcard matches as a regular expression would', () => {
  const text = (...units: string[]) =>
    fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 6 });
  const agrees = (pattern: string, name: string) =>
    parseFilter(pattern, () => undefined)(entry(name)) ===
    new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(name);
  fc.assert(fc.property(text('a', 'b', '*'), text('a', 'b'), agrees), { seed: 1, numRuns: 1000 });
});

test('any text is a filter or a clear error', () => {
  const unit = fc.constantFrom('date:', 'ip:', '[', ']', '"', ' ', 'TO', 'OR', '2012', '01', '*', ':', 'x');
  const property = fc.property(fc.string({ unit }), (filter) => {
    try {
      return typeof passes(filter) === 'boolean';
    } catch (error) {
      return error instanceof AppError && error.details.field === 'filter';
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
