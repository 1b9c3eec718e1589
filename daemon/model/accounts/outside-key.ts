import { hash } from 'node:crypto';
import { foldName } from '../../../schemas/names.ts';

/** For an index: a name from an outside system may be too long for one, or hold any character. */
export const outsideKey = (name: string): string => hash('sha256', foldName(name));
