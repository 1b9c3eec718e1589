import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { ArrowDown, ArrowUp } from 'lucide';
import { icon } from './icon.ts';
import { type Empty, emptyState } from './states.ts';

export interface Column<Row> {
  label: string;
  cell(row: Row): unknown;
  /** `main` takes the spare width. `tight` does not wrap. `actions` has a label only for screen readers. */
  kind?: 'main' | 'tight' | 'number' | 'actions';
  sort?: { direction: 'ascending' | 'descending' | undefined; toggle: () => void };
}

export const actionsColumn = <Row>(cell: (row: Row) => unknown): Column<Row> => ({
  label: msg('Actions'),
  kind: 'actions',
  cell,
});

function heading<Row>({ label, kind, sort }: Column<Row>): TemplateResult {
  const arrow = sort?.direction && icon(sort.direction === 'ascending' ? ArrowUp : ArrowDown);
  const text = html`<span class=${kind === 'actions' ? 'unseen' : ''}>${label}</span>`;
  return html`<th scope="col" class=${kind ?? ''} aria-sort=${sort?.direction ?? nothing}>
    ${sort ? html`<button type="button" @click=${sort.toggle}>${text}${arrow}</button>` : text}
  </th>`;
}

export function table<Row>(columns: Column<Row>[], rows: readonly Row[], empty?: Empty): TemplateResult {
  if (rows.length === 0 && empty) return emptyState(empty);
  return html`<div class="table">
    <table>
      <thead class=${columns.some(({ sort }) => sort) ? 'sortable' : ''}>
        <tr>
          ${columns.map(heading)}
        </tr>
      </thead>
      <tbody>
        ${rows.map(
          (row) =>
            html`<tr>
              ${columns.map((column) => html`<td class=${column.kind ?? ''} data-label=${column.label}>${column.cell(row)}</td>`)}
            </tr>`,
        )}
      </tbody>
    </table>
  </div>`;
}
