import { navigate } from '../data/location.ts';
import type { Page } from './layout.ts';

export function redirect(address: string): Page {
  queueMicrotask(() => navigate(address, { replace: true }));
  return { title: '', content: '' };
}
