import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property, state } from 'lit/decorators.js';
import { live } from 'lit/directives/live.js';
import type { Changeset } from '../../../schemas/browse.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { Status } from '../../../schemas/methods/statuses.ts';
import { href } from '../../data/location.ts';
import { constantSource, Query } from '../../data/query.ts';
import { button, linkButton } from '../buttons.ts';
import { ago } from '../format.ts';
import { LightElement } from '../light-element.ts';
import { worded } from '../names.ts';
import { checkMarkIn, statusesOf } from './checks.ts';
import { graphCells } from './graph.ts';
import { labels } from './labels.ts';
import { changesetLink, type Named, person, richText, shortName } from './links.ts';
import { reviewBadges, type ReviewState, reviewStates } from './review-state.ts';

export interface LogOptions {
  /** `within` leaves out the lines to changesets that are not listed. */
  graph?: 'whole' | 'within';
  selectable?: boolean;
  /** Shows each changeset's state of review there. */
  reviewsIn?: Repo;
  /** Shows the results of builds there. `reviewsIn` if absent. */
  checksIn?: Repo;
  /** Where a changeset's links lead, if not to its own page. */
  addressOf?: (id: string) => string;
}

export function summaryLink(
  repo: Named,
  { id, summary }: Changeset,
  address = href(`${repo.name}/changeset/${id}`),
): unknown {
  const text = summary.some((piece) => piece.text.trim()) ? summary : [{ text: msg('(no message)') }];
  return richText(repo, text, (plain) =>
    plain.trim() ? html`<a class="plain-link" href=${address}>${plain}</a>` : plain,
  );
}

@customElement('changeset-log')
export class ChangesetLog extends LightElement {
  @property({ attribute: false }) accessor repo!: Named;
  @property({ attribute: false }) accessor changesets: Changeset[] = [];
  @property({ attribute: false }) accessor options: LogOptions = {};
  /** The two ends of a range. They stay chosen from page to page. */
  @state() private accessor chosen: Changeset[] = [];

  readonly #reviews = new Query<ReviewState[]>(this, () => {
    const { reviewsIn } = this.options;
    return reviewsIn ? reviewStates(reviewsIn, this.#ids) : constantSource([]);
  });

  readonly #statuses = new Query<Status[]>(this, () => {
    const { reviewsIn, checksIn = reviewsIn } = this.options;
    return checksIn ? statusesOf(checksIn, this.#ids) : constantSource([]);
  });

  get #ids(): string[] {
    return this.changesets.map(({ id }) => id);
  }

  override render(): TemplateResult {
    const { changesets, options } = this;
    const listed = new Set(this.#ids);
    const nodes = changesets.map(({ id, parents }) => ({
      id,
      parents: parents.filter((parent) => options.graph === 'whole' || listed.has(parent)),
    }));
    const graph = options.graph ? graphCells(nodes) : [];
    const reviews = new Map(this.#reviews.lastValue?.map((review) => [review.changeset, review]));
    return html`<ol class="log" aria-label=${worded(this.repo, msg('Commits'), msg('Changesets'))}>
        ${changesets.map((changeset, at) => this.#row(changeset, graph[at], reviews.get(changeset.id)))}
      </ol>
      ${this.#selectionBar()}`;
  }

  #row(changeset: Changeset, graph: unknown, review: ReviewState | undefined): TemplateResult {
    const { id, author, date } = changeset;
    const address = this.options.addressOf?.(id);
    const isChosen = this.chosen.some((other) => other.id === id);
    const toggle = (): void => {
      this.chosen = isChosen
        ? this.chosen.filter((other) => other.id !== id)
        : [...this.chosen.slice(0, 1), changeset];
    };
    const box = html`<input
      type="checkbox"
      aria-label=${msg(str`Select ${shortName(changeset)}`)}
      .checked=${live(isChosen)}
      @change=${toggle}
    />`;
    const more = html`<a
      class="muted"
      href=${address ?? href(`${this.repo.name}/changeset/${id}`)}
      title=${msg('The message goes on')}
      aria-label=${msg('The message goes on')}
      >[…]</a
    >`;
    return html`<li class=${isChosen ? 'chosen' : ''}>
      ${this.options.selectable ? box : nothing}${graph}
      <div class="log-text">
        <div class="log-summary">
          <span class="one-line">${summaryLink(this.repo, changeset, address)}</span
          >${changeset.cut.includes('message') ? more : nothing}${checkMarkIn(this.#statuses.lastValue ?? [], id)}${labels(changeset)}${reviewBadges(review)}
        </div>
        <span class="muted log-author one-line">${person(author)}</span>
        <span class="muted log-date">${ago(date)}</span>
        ${changesetLink(this.repo, changeset, address)}
      </div>
    </li>`;
  }

  #selectionBar(): unknown {
    const [older, newer] = this.chosen.toSorted(
      (a, b) => (a.revision ?? 0) - (b.revision ?? 0) || a.date - b.date,
    );
    if (!older) return nothing;
    const go = (label: string, path: string): unknown =>
      linkButton({ label }, href(`${this.repo.name}/${path}`));
    const choices = newer
      ? [
          go(
            worded(this.repo, msg('Show selected commits'), msg('Show selected changesets')),
            `changeset/${older.id}...${newer.id}`,
          ),
          go(msg('Compare'), `compare/rev@${older.id}...rev@${newer.id}`),
        ]
      : [
          html`<span class="muted">${msg('Select another for a range.')}</span>`,
          go(
            worded(this.repo, msg('Show selected commit'), msg('Show selected changeset')),
            `changeset/${older.id}`,
          ),
          linkButton(
            { label: msg('New pull request') },
            href(`${this.repo.name}/pull-request/new`, { rev_end: older.id }),
          ),
        ];
    return html`<div class="row selection-bar">
      ${choices}${button({ label: msg('Clear'), tone: 'quiet' }, () => (this.chosen = []))}
    </div>`;
  }
}

export const changesetLog = (
  repo: Named,
  changesets: Changeset[],
  options: LogOptions = {},
): TemplateResult =>
  html`<changeset-log .repo=${repo} .changesets=${changesets} .options=${options}></changeset-log>`;
