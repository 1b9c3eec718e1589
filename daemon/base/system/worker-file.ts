import { extname } from 'node:path';

/** The URL of `workers/<subject>/entry`, in source or built form: the compiler rewrites only imports. */
export function workerFile(subject: string): string {
  return new URL(`../../../workers/${subject}/entry${extname(import.meta.url)}`, import.meta.url).href;
}
