import type { Setting } from './kinds.ts';

const extensions: Setting<[extension: string, language: string][]> = {
  fallback: '',
  about: 'More kinds of source file for the statistics, such as `zig: Zig, ino: Arduino`.',
  expects: 'pairs such as zig: Zig, separated by commas',
  parse(value) {
    const entries = value.split(/[,\n]/).filter((entry) => entry.trim());
    const pairs = entries.flatMap((entry): [string, string][] => {
      const [, extension, language] = /^\.?([^\s.:]+)\s*:\s*(\S.*)$/.exec(entry.trim()) ?? [];
      return extension && language ? [[extension.toLowerCase(), language]] : [];
    });
    return pairs.length === entries.length ? pairs : undefined;
  },
};

export const statisticsSettings = { source_extensions: extensions };
