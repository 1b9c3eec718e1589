import type { ApiMethod } from '../api-method.ts';

export const reviewMethods: ApiMethod[] = [];
