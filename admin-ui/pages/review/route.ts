import type { Page } from '../../parts/layout.ts';

export const route = (_unused: string[]): Page | undefined => undefined;
