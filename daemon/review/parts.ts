import type { Browsing } from '../browse/browsing.ts';
import type { DiffPages } from '../diff/diff-pages.ts';
import type { CommentHtml } from './comment-html.ts';
import type { Copies } from './copies.ts';
import type { Reviews } from './records.ts';

/** What the methods of code review are built on. */
export interface Reviewing extends Browsing {
  reviews: Reviews;
  copies: Copies;
  diffs: DiffPages;
  html: CommentHtml;
}
