import { html, svg, type TemplateResult } from 'lit';
import { type Edge, layOut } from './lanes.ts';

const LANE_WIDTH = 12;
/** Wider graphs are squeezed into this. */
const MOST_WIDTH = 180;
const COLOURS = 6;

/** A picture for each row, two units high, which CSS stretches to the row's height. */
export function graphCells(changesets: { id: string; parents: string[] }[]): TemplateResult[] {
  const rows = layOut(changesets);
  const lanes = 1 + rows.reduce((most, row) => Math.max(most, row.lane, ...row.below.map(({ to }) => to)), 0);
  const line =
    (top: number) =>
    ({ from, to, colour }: Edge): unknown =>
      svg`<path class="c${colour % COLOURS}" d="M${from} ${top}C${from} ${top + 0.5} ${to} ${top + 0.5} ${to} ${top + 1}" />`;
  return rows.map(
    ({ lane, colour, above, below }) =>
      html`<div class="graph" aria-hidden="true">
        <svg
          width=${Math.min(MOST_WIDTH, lanes * LANE_WIDTH)}
          viewBox="-0.5 0 ${lanes} 2"
          preserveAspectRatio="none"
        >
          ${above.map(line(0))}${below.map(line(1))}
          <path class="dot c${colour % COLOURS}" d="M${lane} 1h0.001" />
        </svg>
      </div>`,
  );
}
