import { posix } from 'node:path';
import type { Markup } from '../../../../workers/text/tasks.ts';

/** Not SVG, which can hold scripts. */
export const isImageName = (path: string): boolean => /\.(png|gif|jpe?g|ico|webp)$/i.test(path);

export function markupOf(path: string): Markup | 'plain' | undefined {
  const name = posix.basename(path);
  if (/\.(md|markdown|mkdn?|mdown)$/i.test(name)) return 'markdown';
  if (/\.re?st$/i.test(name)) return 'rst';
  return /\.te?xt$|^readme(\.|$)/i.test(name) ? 'plain' : undefined;
}
