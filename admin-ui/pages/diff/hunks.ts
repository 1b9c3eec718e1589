import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { DiffLine } from '../../../schemas/methods/diffs.ts';
import { codeLine } from '../files/code.ts';
import { pairUp } from './pairs.ts';

const kindOf = (line: DiffLine | undefined): string => {
  if (!line) return 'absent';
  if (line.before === null) return 'added';
  return line.after === null ? 'removed' : '';
};

function textCell(line: DiffLine | undefined): TemplateResult {
  const end = line?.end && kindOf(line) && (line.end === 'crlf' ? msg('CRLF') : msg('no line end'));
  return html`<td class="text ${kindOf(line)}">
    ${line && codeLine(line.tokens)}${end ? html`<span class="line-end">${end}</span>` : nothing}
  </td>`;
}

/** `path` names the lines' fragments, as in Kallithea: `readmemd_n12` is new line 12 of README.md. */
export function hunksTable(path: string, hunks: DiffLine[][], isSplit: boolean): TemplateResult {
  const stem = path
    .toLowerCase()
    .replace(/\s/g, '_')
    .replace(/[^\w-]/g, '');
  const numberCell = (line: DiffLine | undefined, side: 'before' | 'after'): TemplateResult => {
    const number = line?.[side];
    const id = `${stem}_${side === 'before' ? 'o' : 'n'}${number}`;
    return number
      ? html`<td class="number ${kindOf(line)}" id=${id}><a href="#${id}" tabindex="-1">${number}</a></td>`
      : html`<td class="number ${kindOf(line)}"></td>`;
  };
  const rows = (hunk: DiffLine[]): TemplateResult[] =>
    isSplit
      ? pairUp(hunk).map(
          ([old, fresh]) =>
            html`<tr>
              ${numberCell(old, 'before')}${textCell(old)}${numberCell(fresh, 'after')}${textCell(fresh)}
            </tr>`,
        )
      : hunk.map(
          (line) =>
            html`<tr>
              ${numberCell(line, 'before')}${numberCell(line, 'after')}${textCell(line)}
            </tr>`,
        );
  const gap = html`<tr class="gap">
    <td colspan=${isSplit ? 4 : 3}>⋯</td>
  </tr>`;
  return html`<table class="code diff ${isSplit ? 'split' : ''}">
    <tbody>
      ${hunks.map((hunk, at) => [at > 0 ? gap : nothing, rows(hunk)])}
    </tbody>
  </table>`;
}
