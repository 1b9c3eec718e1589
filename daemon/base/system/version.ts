import { createRequire } from 'node:module';

// The package imports itself by name, which works from the source and from dist/ alike.
export const { version } = createRequire(import.meta.url)('faliro/package.json') as { version: string };
