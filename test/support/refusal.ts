import assert from 'node:assert/strict';

/** Asserts that a call fails with this error code, and with a message that matches. */
export const refused = (call: Promise<unknown>, code: string, message = /./, details = {}) =>
  assert.rejects(call, { code, message, ...details });

export const namesOf = ({ items }) => items.map((item) => item.name ?? item.username);
