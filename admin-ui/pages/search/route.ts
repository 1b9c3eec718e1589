import { msg } from '@lit/localize';
import { href } from '../../data/location.ts';
import { type Page, page } from '../../parts/layout.ts';
import { redirect } from '../../parts/redirect.ts';
import { searchPanel, titled } from './panel.ts';

/** `/_admin/search/R` is Kallithea's other address for `/R/search`. */
export function route([, , ...repo]: string[]): Page {
  if (repo.length > 0) return redirect(href(`${repo.join('/')}/search`) + location.search);
  const text = msg('File content, paths and commit messages, in every repository that you can read.');
  return { ...page(msg('Search'), { text }, searchPanel(undefined)), title: titled() };
}
