// Joins the compiled modules behind each command and worker into a few files, in place. Loading them one by one
// took half of a start, and as long again for each thread.
import { readdirSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve } from 'node:path';
import manifest from './package.json' with { type: 'json' };

/** These load at every start. Importing them would have Node scan their source for exports first. */
const REQUIRED = new Set([
  '@node-rs/argon2',
  'chardet',
  'commander',
  'iconv-lite',
  'ipaddr.js',
  'lmdb',
  'pino',
  'piscina',
  'ws',
  'zod',
]);
const SHIM = '\0require:';

const requirePackages = {
  name: 'require-packages',
  resolveId(source) {
    if (REQUIRED.has(source))
      return { id: SHIM + source, syntheticNamedExports: true, moduleSideEffects: false };
    return source.startsWith('.') || isAbsolute(source) ? null : false;
  },
  load: (id) =>
    id.startsWith(SHIM)
      ? `import { createRequire } from 'node:module';
         export default createRequire(import.meta.url)(${JSON.stringify(id.slice(SHIM.length))});`
      : null,
};

/** A module finds files beside itself, wherever its code has gone. */
const keepAddresses = (root) => ({
  name: 'keep-addresses',
  resolveImportMeta(property, { chunkId, moduleId }) {
    if (property !== 'url' || moduleId.startsWith(SHIM)) return null;
    const path = relative(dirname(join(root, chunkId)), moduleId);
    return `new URL(${JSON.stringify(path)}, import.meta.url).href`;
  },
});

export default ({ dir }) => {
  const root = resolve(dir);
  const commands = Object.values(manifest.bin).map((path) => relative('dist', path));
  const workers = readdirSync(join(root, 'workers'), { recursive: true })
    .filter((path) => basename(path) === 'entry.js')
    .map((path) => join('workers', path));
  return [commands, ...workers.map((path) => [path])].map((entries) => ({
    input: Object.fromEntries(entries.map((path) => [path.replace(/\.js$/, ''), join(root, path)])),
    // Otherwise a chunk might import from a command, and wait for ever for its top-level `await`.
    preserveEntrySignatures: 'strict',
    plugins: [requirePackages, keepAddresses(root)],
    output: { chunkFileNames: 'chunks/[name]-[hash].js', minifyInternalExports: false },
  }));
};
