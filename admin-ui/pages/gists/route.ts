import { signInHref } from '../../data/location.ts';
import { session } from '../../data/session.ts';
import type { Page } from '../../parts/layout.ts';
import { redirect } from '../../parts/redirect.ts';
import { editorPage } from './editor.ts';
import { gistPage } from './gist.ts';
import { listPage } from './list.ts';

/** After the revision, Kallithea's addresses may name a format and a file; the whole gist is shown. */
export function route([, , id, rev = 'tip']: string[]): Page {
  if (id === undefined) return listPage();
  if (id !== 'new' && rev !== 'edit') return gistPage(id, rev);
  return session().user ? editorPage(id === 'new' ? undefined : id) : redirect(signInHref());
}
