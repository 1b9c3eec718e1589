import type { Page } from '../../parts/layout.ts';

export const searchIndexPage = (): Page => ({ title: '', content: '' });
