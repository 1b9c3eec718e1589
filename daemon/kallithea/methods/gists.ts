import type { ApiMethod } from '../api-method.ts';

export const gistMethods: ApiMethod[] = [];
