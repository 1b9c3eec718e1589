import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Pencil, Trash2 } from 'lucide';
import type { Comment } from '../../../schemas/review.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { participant, voteBadge } from '../../parts/changesets/review-labels.ts';
import { confirm, formDialog } from '../../parts/dialog.ts';
import { areaField } from '../../parts/fields.ts';
import { ago } from '../../parts/format.ts';
import { badge } from '../../parts/layout.ts';
import type { LinePlace } from './drafts.ts';
import { reviewText } from './markup.ts';

export const anchorOf = ({ id }: Comment): string => `comment-${id}`;

export function placeName({ path, line }: Pick<LinePlace, 'path' | 'line'>): TemplateResult {
  const [file, number] = [html`<code>${path}</code>`, line.slice(1)];
  return line.startsWith('o') ? msg(html`${file}, old line ${number}`) : msg(html`${file}, line ${number}`);
}

function deleteButton(repo: number, { id, author, vote }: Comment): TemplateResult {
  const name = msg(str`Delete the comment by ${author.username}`);
  return button({ label: '', name, icon: Trash2, tone: 'quiet danger' }, () =>
    confirm({
      title: msg('Delete this comment?'),
      text: vote ? msg('Its vote goes too. This cannot be undone.') : msg('This cannot be undone.'),
      action: msg('Delete comment'),
      run: () => call('comment.delete', { repo, id }),
    }),
  );
}

const editButton = (repo: number, { id, text }: Comment): TemplateResult =>
  button({ label: '', name: msg('Edit your comment'), icon: Pencil, tone: 'quiet' }, () =>
    formDialog({
      title: msg('Edit your comment'),
      name: `comment ${id}`,
      fields: { text: areaField({ label: msg('Your comment'), value: text, rows: 8 }) },
      action: msg('Save'),
      submit: (values) => call('comment.update', { repo, id, ...values }),
    }),
  );

export function commentCard(repo: number, comment: Comment): TemplateResult {
  const { author, createdAt, editedAt, vote, closes, text, canDelete, canEdit } = comment;
  return html`<article
    class="comment"
    id=${anchorOf(comment)}
    aria-label=${msg(str`Comment by ${author.username}`)}
  >
    <header>
      <div class="byline">
        <span class="avatar" aria-hidden="true">${author.username[0]}</span>${participant(author)}
        <a class="muted" href="#${anchorOf(comment)}">${ago(createdAt)}</a>
        ${editedAt ? html`<span class="muted">${msg('(edited)')}</span>` : nothing}
        ${vote ? voteBadge(vote) : nothing}${closes ? badge(msg('Closed it')) : nothing}
      </div>
      ${canEdit ? editButton(repo, comment) : nothing}${canDelete ? deleteButton(repo, comment) : nothing}
    </header>
    ${text ? reviewText(comment.html) : nothing}
  </article>`;
}
