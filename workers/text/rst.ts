import { RstToHtmlCompiler } from 'rst-compiler';

const QUIET = { disableWarnings: true, disableErrors: true };

export function compile(text: string): string {
  const compiler = new RstToHtmlCompiler();
  compiler.useDirectiveGenerator({ directives: ['raw', 'include'], generate: () => {} });
  return compiler.compile(text, QUIET, QUIET).body;
}
