import { createRequire } from 'node:module';
import type { HLJSApi, LanguageFn } from 'highlight.js';

const require = createRequire(import.meta.url);

export const highlighter = require('highlight.js/lib/core') as HLJSApi;

/** Endings, whole names and interpreters, where they differ from the grammar's own name. */
const NAMES: Record<string, string> = {
  ada: 'adb ads',
  apache: 'htaccess apacheconf',
  asciidoc: 'adoc',
  autohotkey: 'ahk',
  bash: 'sh zsh ksh dash bashrc zshrc profile bash_profile ebuild pkgbuild shell',
  c: 'h',
  clojure: 'clj cljs cljc edn',
  cmake: 'cmakelists.txt',
  coffeescript: 'coffee',
  cpp: 'cc cxx c++ hh hpp hxx h++ ino cu cuh',
  crystal: 'cr',
  csharp: 'cs c#',
  delphi: 'pas dpr pascal',
  diff: 'patch',
  django: 'jinja jinja2 j2',
  dockerfile: 'containerfile docker',
  dos: 'bat cmd',
  elixir: 'ex exs',
  erlang: 'erl hrl',
  fortran: 'f f77 f90 f95 f03 for',
  fsharp: 'fs fsi fsx',
  gherkin: 'feature',
  glsl: 'vert frag',
  go: 'golang',
  graphql: 'gql',
  groovy: 'jenkinsfile',
  handlebars: 'hbs mustache',
  haskell: 'hs',
  haxe: 'hx',
  ini: 'toml cfg hgrc gitconfig gitmodules editorconfig service desktop',
  javascript: 'js jsx mjs cjs node',
  json: 'jsonc json5 ipynb webmanifest',
  julia: 'jl',
  kotlin: 'kt kts',
  latex: 'tex sty cls',
  lisp: 'el lsp cl',
  llvm: 'll',
  makefile: 'mk mak make gnumakefile am',
  markdown: 'md mkd mkdn mdown',
  nginx: 'nginx.conf',
  objectivec: 'm mm objc',
  ocaml: 'ml mli',
  perl: 'pl pm',
  php: 'phtml',
  powershell: 'ps1 psm1 psd1 pwsh',
  protobuf: 'proto',
  puppet: 'pp',
  python: 'py pyi pyw pyx wsgi bzl sconstruct sconscript',
  'python-repl': 'pycon',
  ruby: 'rb rake gemspec gemfile rakefile vagrantfile podspec',
  rust: 'rs',
  scala: 'sbt',
  scheme: 'scm ss rkt',
  shell: 'console shell-session',
  smalltalk: 'st',
  stylus: 'styl',
  tcl: 'tk tclsh',
  typescript: 'ts tsx mts cts',
  vbnet: 'vb',
  vbscript: 'vbs',
  verilog: 'v sv svh',
  vhdl: 'vhd',
  vim: 'vimrc',
  wasm: 'wat',
  x86asm: 'asm nasm',
  xml: 'html htm xhtml svg xsd xsl xslt rss atom plist vue svelte xaml csproj vcxproj wsdl mako',
  yaml: 'yml',
};

/** Grammars that hand parts of a text to others. */
const EMBEDDED: Record<string, string[]> = {
  xml: ['css', 'javascript'],
  javascript: ['xml'],
  typescript: ['xml'],
  markdown: ['xml'],
  django: ['xml'],
  handlebars: ['xml'],
  erb: ['xml', 'ruby'],
  dockerfile: ['bash'],
  shell: ['bash'],
  'python-repl': ['python'],
};

const grammars = new Map(
  Object.entries(NAMES).flatMap(([grammar, names]) => names.split(' ').map((name) => [name, grammar])),
);
const loaded = new Set<string>();

/** Loads the grammar for a name such as `py` or `python`. All 190 together would cost each thread dearly. */
export function languageNamed(name: string): string | undefined {
  const language = grammars.get(name.toLowerCase()) ?? name.toLowerCase();
  return load(language) ? language : undefined;
}

function load(language: string): boolean {
  if (loaded.has(language)) return true;
  if (!/^[a-z\d-]{1,30}$/.test(language)) return false;
  let grammar: LanguageFn;
  try {
    grammar = require(`highlight.js/lib/languages/${language}`) as LanguageFn;
  } catch {
    return false;
  }
  highlighter.registerLanguage(language, grammar);
  loaded.add(language);
  // The first use compiles the grammar in place, which no deadline may cut short.
  highlighter.highlight('', { language });
  EMBEDDED[language]?.forEach(load);
  return true;
}

export function languageOfFile(fileName: string, firstLine = ''): string | undefined {
  const name = fileName.toLowerCase().replace(/\.(in|dist|example|sample)$/, '');
  const parts = name.split('.');
  const interpreter = /^#!\s*\S*\/(?:env\s+(?:-\S+\s+)*)?([a-z]+)/.exec(firstLine.slice(0, 200))?.[1];
  const candidates = [
    grammars.has(name) && name.includes('.') ? name : undefined,
    parts.length > 1 ? parts.at(-1) : undefined,
    interpreter,
    /file$|^scons|^pkgbuild$|^hgrc$/.test(parts[0]!) ? parts[0] : undefined,
  ];
  for (const candidate of candidates) {
    const language = candidate && languageNamed(candidate);
    if (language) return language;
  }
  return undefined;
}
