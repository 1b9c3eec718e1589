import type { Page } from '../../parts/layout.ts';

export const mailPage = (): Page => ({ title: '', content: '' });
