// Apart from names.ts, so that the browser can have these without zod.

/** The built-in user that stands for everyone. */
export const DEFAULT_USERNAME = 'default';

export const leafOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

/** Empty at the top level. */
export const parentOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf('/')));

export const joinPath = (parent: string, leaf: string): string =>
  parent === '' ? leaf : `${parent}/${leaf}`;

/** Names are unique, and sort, in this form. */
export const foldName = (name: string): string => name.normalize('NFC').toLowerCase();
