// Reads test/fixtures/api-recording, and compares replies by the rules of its README.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const fixture = (name: string) =>
  fileURLToPath(new URL(`../../../fixtures/api-recording/${name}`, import.meta.url));
export const readFixture = (name: string) => JSON.parse(readFileSync(fixture(name), 'utf8'));

const withoutIds = (text: string) => text.replace(/ID:\d+/, 'ID:n');

function errorMatches(recorded: string, actual: unknown) {
  if (typeof actual !== 'string') return false;
  // The recording has this only where a caller lacks a right, or gives a bad value.
  if (recorded === 'Internal server error') return !/internal|no such method/i.test(actual);
  if (recorded.startsWith('JSON parse error')) return actual.startsWith('JSON parse error');
  const [wanted, got] = [withoutIds(recorded), withoutIds(actual)];
  return got === wanted || (wanted.startsWith('failed to') && got.startsWith(`${wanted}: `));
}

/** A line for each place where `actual` falls short of `recorded`. */
export function differences(recorded: any, actual: any, marks: any = {}, path: string[] = []): string[] {
  const place = path.join('.');
  const isMarked = (paths: string[] = []) => paths.includes(place.replace(/(?<=\.)\d+(?=\.|$)/g, '*'));
  const unless = (same: boolean) =>
    same ? [] : [`${place}: recorded ${JSON.stringify(recorded)}, got ${JSON.stringify(actual)}`];

  if (isMarked(marks.volatile)) return unless(actual !== undefined && typeof actual === typeof recorded);
  if (place === 'error' && recorded !== null) return unless(errorMatches(recorded, actual));
  if (place.endsWith('_id') && Number.isInteger(recorded)) return unless(Number.isInteger(actual));
  if (typeof recorded === 'string' && typeof actual === 'string')
    return unless(withoutIds(recorded) === withoutIds(actual));
  if (typeof recorded !== 'object' || recorded === null) return unless(recorded === actual);
  if (typeof actual !== 'object' || actual === null) return unless(false);
  if (Array.isArray(recorded) !== Array.isArray(actual)) return unless(false);
  if (Array.isArray(recorded) && recorded.length !== actual.length) return unless(false);
  const [wanted, got] = [recorded, actual].map((value) =>
    isMarked(marks.unordered) ? value.toSorted() : value,
  );
  return Object.keys(wanted).flatMap((key) => differences(wanted[key], got[key], marks, [...path, key]));
}
