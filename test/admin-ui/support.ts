import assert from 'node:assert/strict';
import { submit } from '../support/browser.ts';

/** Submits a form that must work. */
export async function save(scope, values = {}, action = 'Save') {
  assert.equal(await submit(scope, action, values), '');
}

/** A string must be the whole heading: that of one user's page contains that of the list. */
export const heading = (page, name: string | RegExp) =>
  page.getByRole('heading', { level: 1, name, exact: true }).waitFor();

export const signIn = (page, { username, password }, more = {}) =>
  submit(page, 'Sign in', { 'User name or e-mail address': username, Password: password, ...more });

export const assertHas = (actual, expected) =>
  assert.deepEqual(Object.fromEntries(Object.keys(expected).map((key) => [key, actual[key]])), expected);
