import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { toPattern } from '../../../../daemon/compat/forge/import/protections.ts';
import { matchesPattern } from '../../../../daemon/features/changing/policy/pattern.ts';
import { seededRuns } from '../../../support/fuzz.ts';

/** Pieces of a glob, each with texts that it matches. */
const PIECES = {
  release: ['release'],
  '/': ['/'],
  '-': ['-'],
  '*': ['', 'v1'],
  '**': ['', 'a/b'],
  '**/': ['', 'a/b/'],
  '?': ['x'],
  '[0-9]': ['7'],
  '[!a]': ['b'],
  '{main,dev}': ['main', 'dev'],
  '{a,{b,c}}': ['a', 'c'],
  '\\{': ['{'],
};

test("a protection covers every name that the forge's glob does", () => {
  const piece = fc.constantFrom(
    ...Object.entries(PIECES).flatMap(([glob, texts]) => texts.map((text) => ({ glob, text }))),
  );
  const property = fc.property(fc.array(piece, { minLength: 1, maxLength: 6 }), (pieces) =>
    matchesPattern(
      toPattern(pieces.map(({ glob }) => glob).join('')),
      pieces.map(({ text }) => text).join(''),
    ),
  );
  fc.assert(property, seededRuns(2000));
  assert.deepEqual(['main', 'release/**', 'v[0-9].x'].map(toPattern), ['main', 'release/*', 'v*.x']);
});
