import { AppError } from '../../../../schemas/errors.ts';
import type { Page, Paging } from '../../../../schemas/method.ts';

/** The cursor of a list that is paged by position. */
export function offsetOf(after: string | undefined): number {
  if (after === undefined) return 0;
  if (/^\d{1,15}$/.test(after)) return Number(after);
  throw new AppError('invalid_input', 'after: must be the `next` of an earlier page', { field: 'after' });
}

export function pageFrom<Item>(all: readonly Item[], { after, limit }: Paging): Page<Item> {
  const end = offsetOf(after) + limit;
  return { items: all.slice(end - limit, end), next: end < all.length ? String(end) : null };
}
