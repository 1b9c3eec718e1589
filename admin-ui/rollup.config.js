import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import { transformSync } from 'esbuild';
import * as lucide from 'lucide';
import esbuild from 'rollup-plugin-esbuild';
import { findMessages, toModule } from './locales/messages.js';

const folder = dirname(fileURLToPath(import.meta.url));

/** All style sheets become one: the shared ones in order of name, then the pages' own. */
const assets = {
  name: 'assets',
  buildStart() {
    const sheets = ['styles', 'pages'].flatMap((part) =>
      readdirSync(join(folder, part), { recursive: true })
        .filter((name) => name.endsWith('.css'))
        .sort((a, b) => a.localeCompare(b, 'en'))
        .map((name) => readFileSync(join(folder, part, name), 'utf8')),
    );
    const { code } = transformSync(sheets.join('\n'), { loader: 'css', minify: true });
    this.emitFile({ type: 'asset', name: 'app.css', source: code });
    this.emitFile({ type: 'asset', name: 'logo.svg', source: readFileSync(join(folder, 'logo.svg')) });
  },
};

/** As one module: rollup takes several seconds over the package's two thousand files. */
const icons = {
  name: 'icons',
  resolveId: (name) => (name === 'lucide' ? '\0lucide' : undefined),
  load(id) {
    if (id !== '\0lucide') return undefined;
    const shapes = Object.entries(lucide).filter(([, value]) => Array.isArray(value));
    return [
      "export { default as createElement } from 'lucide/dist/esm/createElement.mjs';",
      ...shapes.map(
        ([name, shape]) =>
          `export const ${name} = /*#__PURE__*/ JSON.parse(${JSON.stringify(JSON.stringify(shape))});`,
      ),
    ].join('\n');
  },
};

const catalogues = {
  name: 'catalogues',
  messages: undefined,
  resolveId: (name) => (/^catalogues(-\w+)?$/.test(name) ? `\0${name}` : undefined),
  load(id) {
    if (!id.startsWith('\0catalogues')) return undefined;
    const [, language] = id.split('-');
    if (language) {
      const { texts } = JSON.parse(readFileSync(join(folder, 'locales', `${language}.json`), 'utf8'));
      return toModule(texts, (catalogues.messages ??= findMessages()));
    }
    const names = readdirSync(join(folder, 'locales')).flatMap(
      (file) => /^(\w+)\.json$/.exec(file)?.[1] ?? [],
    );
    return `export default { ${names.map((name) => `${name}: () => import('catalogues-${name}')`).join()} };`;
  },
};

const typesOnly = {
  name: 'types-only',
  resolveId(name, importer) {
    if (name === 'zod') this.error(`${importer} brings zod into the browser; import only its types`);
  },
};

const compress = {
  name: 'compress',
  generateBundle(_, bundle) {
    const params = { [constants.BROTLI_PARAM_QUALITY]: 9 };
    for (const { fileName, code, source } of Object.values(bundle)) {
      const bytes = Buffer.from(code ?? source);
      this.emitFile({
        type: 'asset',
        fileName: `${fileName}.br`,
        source: brotliCompressSync(bytes, { params }),
      });
      this.emitFile({ type: 'asset', fileName: `${fileName}.gz`, source: gzipSync(bytes, { level: 9 }) });
    }
  },
};

export default {
  input: { app: join(folder, 'main.ts') },
  preserveEntrySignatures: false,
  output: {
    entryFileNames: '[name].[hash].js',
    chunkFileNames: 'part-[name].[hash].js',
    assetFileNames: '[name].[hash][extname]',
  },
  plugins: [
    typesOnly,
    icons,
    catalogues,
    nodeResolve({ browser: true }),
    // A later target would leave decorators in the output.
    esbuild({ target: 'es2022', minify: true, tsconfig: join(folder, 'tsconfig.json') }),
    assets,
    compress,
  ],
};
