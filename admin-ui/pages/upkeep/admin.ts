import type { Page } from '../../parts/layout.ts';

export const upkeepPage = (): Page => ({ title: '', content: '' });
