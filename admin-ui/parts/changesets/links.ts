import { html, type TemplateResult } from 'lit';
import type { Changeset, Person, RichText } from '../../../schemas/browse.ts';
import type { RepoType } from '../../../schemas/history.ts';
import { asOneSegment, parseRev } from '../../../schemas/revisions.ts';
import { href } from '../../data/location.ts';
import { session } from '../../data/session.ts';
import type { Look } from '../buttons.ts';
import { shortHash } from '../format.ts';
import { icon } from '../icon.ts';

export type Named = { name: string; type?: RepoType };

/** The page or route `kind` for a path at a revision. Mercurial can have both `a` and `a/b`, so its slashes are escaped. */
export const pathAt = (repo: Named, kind: string, rev: string, path = ''): string =>
  `${repo.name}/${kind}/${repo.type === 'git' ? rev : asOneSegment(rev)}/${path}`;

/** A revision for people: a name without its prefix, or a short hash. */
export const revLabel = (rev: string): string =>
  /^[\da-f]{40,64}$/.test(rev) ? shortHash(rev) : parseRev(rev).name;

export function shortName({ id, revision }: Pick<Changeset, 'id'> & Partial<Changeset>): string {
  const hash = shortHash(id);
  return session().site.showRevisionNumbers && typeof revision === 'number' ? `r${revision}:${hash}` : hash;
}

export const changesetLink = (
  repo: Named,
  changeset: Parameters<typeof shortName>[0],
  address = href(`${repo.name}/changeset/${changeset.id}`),
): TemplateResult => html`<a href=${address}><code class="hash">${shortName(changeset)}</code></a>`;

/** A link to a file that the daemon serves itself. `target` keeps the router from handling it. */
export const rawButton = (look: Look, address: string): TemplateResult =>
  html`<a class="button ${look.tone}" target="_self" aria-label=${look.name ?? look.label} href=${address}
    >${look.icon && icon(look.icon)}${look.label}</a
  >`;

/** Plain pieces become `plain(text)`, so that a summary can link to its changeset around the links in it. */
export function richText(
  repo: Named,
  text: RichText,
  plain: (text: string) => unknown = (same) => same,
): unknown[] {
  return text.map((piece) => {
    if (piece.url && /^(https?:\/\/|\/)/i.test(piece.url))
      return html`<a class="issue-tracker-link" href=${piece.url} target="_blank" rel="noreferrer nofollow"
        >${piece.text}</a
      >`;
    if (piece.changeset)
      return html`<a href=${href(`${repo.name}/changeset/${piece.changeset}`)}>${piece.text}</a>`;
    return piece.bold ? html`<strong>${plain(piece.text)}</strong>` : plain(piece.text);
  });
}

export const person = ({ name, email, username }: Person): TemplateResult =>
  html`<span title=${[email, username].filter(Boolean).join(' · ')}>${name || email}</span>`;
