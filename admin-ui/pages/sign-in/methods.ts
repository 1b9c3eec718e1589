import type { Page } from '../../parts/layout.ts';

export const signInMethodsPage = (): Page => ({ title: '', content: '' });
