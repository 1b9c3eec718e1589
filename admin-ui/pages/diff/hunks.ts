import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { DiffLine } from '../../../schemas/methods/diffs.ts';
import { codeLine } from '../files/code.ts';
import type { FileNotes } from './origin.ts';
import { pairUp } from './pairs.ts';

const kindOf = (line: DiffLine | undefined): string => {
  if (!line) return 'absent';
  if (line.before === null) return 'added';
  return line.after === null ? 'removed' : '';
};

/** A line's keys in `FileNotes`. The new side comes first, since new notes on an unchanged line go there. */
export const spotsOf = (line: DiffLine | undefined): string[] => [
  ...(line?.after ? [`n${line.after}`] : []),
  ...(line?.before ? [`o${line.before}`] : []),
];

function noteButton(line: DiffLine | undefined, notes: FileNotes | undefined): unknown {
  const [spot] = spotsOf(line);
  const start = spot && notes?.starter(spot);
  if (!start) return nothing;
  const number = spot.slice(1);
  const label = line?.after ? msg(str`Comment on line ${number}`) : msg(str`Comment on old line ${number}`);
  return html`<button type="button" class="add-note" aria-label=${label} @click=${start}></button>`;
}

function textCell(line: DiffLine | undefined, notes: FileNotes | undefined): TemplateResult {
  const end = line?.end && kindOf(line) && (line.end === 'crlf' ? msg('CRLF') : msg('no line end'));
  return html`<td class="text ${kindOf(line)}">
    ${noteButton(line, notes)}${line && codeLine(line.tokens)}${end ? html`<span class="line-end">${end}</span>` : nothing}
  </td>`;
}

/** `path` names the lines' fragments, as in Kallithea: `readmemd_n12` is new line 12 of README.md. */
export function hunksTable(
  path: string,
  hunks: DiffLine[][],
  isSplit: boolean,
  notes?: FileNotes,
): TemplateResult {
  const stem = path
    .toLowerCase()
    .replace(/\s/g, '_')
    .replace(/[^\w-]/g, '');
  const columns = isSplit ? 4 : 3;
  const numberCell = (line: DiffLine | undefined, side: 'before' | 'after'): TemplateResult => {
    const number = line?.[side];
    const id = `${stem}_${side === 'before' ? 'o' : 'n'}${number}`;
    return number
      ? html`<td class="number ${kindOf(line)}" id=${id}><a href="#${id}" tabindex="-1">${number}</a></td>`
      : html`<td class="number ${kindOf(line)}"></td>`;
  };
  const notesBelow = (...lines: (DiffLine | undefined)[]): unknown => {
    if (!notes?.bySpot.size) return nothing;
    const found = [...new Set(lines.flatMap(spotsOf))].flatMap((spot) => notes.bySpot.get(spot) ?? []);
    return found.length > 0
      ? html`<tr class="line-notes">
          <td colspan=${columns}>${found}</td>
        </tr>`
      : nothing;
  };
  const rows = (hunk: DiffLine[]): TemplateResult[] =>
    isSplit
      ? pairUp(hunk).map(
          ([old, fresh]) =>
            html`<tr>
                ${numberCell(old, 'before')}${textCell(old, old?.after ? undefined : notes)}${numberCell(fresh, 'after')}${textCell(fresh, notes)}
              </tr>
              ${notesBelow(old, fresh)}`,
        )
      : hunk.map(
          (line) =>
            html`<tr>
                ${numberCell(line, 'before')}${numberCell(line, 'after')}${textCell(line, notes)}
              </tr>
              ${notesBelow(line)}`,
        );
  const gap = html`<tr class="gap">
    <td colspan=${columns}>⋯</td>
  </tr>`;
  return html`<table class="code diff ${isSplit ? 'split' : ''}">
    <tbody>
      ${hunks.map((hunk, at) => [at > 0 ? gap : nothing, rows(hunk)])}
    </tbody>
  </table>`;
}
