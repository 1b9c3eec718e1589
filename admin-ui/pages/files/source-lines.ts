import { html, type TemplateResult } from 'lit';
import { customElement, property } from 'lit/decorators.js';
import type { Token } from '../../../schemas/browse.ts';
import { LightElement } from '../../parts/light-element.ts';
import { codeLine } from './code.ts';

/** The lines that `#L3`, `#L3-7` or `#L3,7` names, after the prefix. */
function markedLines(prefix: string): [first: number, last: number] | undefined {
  const [, named, first, last = first] = /^#(\w*?)L(\d+)(?:[-,]L?(\d+))?$/.exec(location.hash) ?? [];
  return named === prefix
    ? [Math.min(Number(first), Number(last)), Math.max(Number(first), Number(last))]
    : undefined;
}

@customElement('source-lines')
export class SourceLines extends LightElement {
  @property({ attribute: false }) accessor lines: Token[][] = [];
  /** For blame: a cell before some lines, by their index. */
  @property({ attribute: false }) accessor margin: Map<number, TemplateResult> | undefined;
  /** Tells the lines of several files on one page apart. */
  @property({ attribute: false }) accessor idPrefix = '';

  readonly #redraw = (): void => this.requestUpdate();

  override connectedCallback(): void {
    super.connectedCallback();
    addEventListener('hashchange', this.#redraw);
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    removeEventListener('hashchange', this.#redraw);
  }

  override render(): TemplateResult {
    const [first = 0, last = 0] = markedLines(this.idPrefix) ?? [];
    const row = (tokens: Token[], at: number): TemplateResult => {
      const number = at + 1;
      return html`<tr
        id="${this.idPrefix}L${number}"
        class="${number >= first && number <= last ? 'marked' : ''} ${this.margin?.has(at) ? 'run' : ''}"
      >
        ${this.margin?.get(at)}
        <td class="number"><a href="#${this.idPrefix}L${number}" tabindex="-1">${number}</a></td>
        <td class="text">${codeLine(tokens)}</td>
      </tr>`;
    };
    return html`<table class="code" @click=${(event: MouseEvent) => this.#mark(event)}>
      <tbody>
        ${this.lines.map(row)}
      </tbody>
    </table>`;
  }

  protected override firstUpdated(): void {
    this.querySelector('.marked')?.scrollIntoView({ block: 'center' });
  }

  /** Without the jump that following the link would make. With Shift, extends to a range. */
  #mark(event: MouseEvent): void {
    const number = (event.target as Element).closest('.number a')?.textContent;
    if (!number) return;
    event.preventDefault();
    const start = event.shiftKey ? markedLines(this.idPrefix)?.[0] : undefined;
    history.replaceState(null, '', `#${this.idPrefix}L${start ? `${start}-` : ''}${number}`);
    for (const each of document.querySelectorAll<SourceLines>('source-lines')) each.requestUpdate();
  }
}

export const sourceLines = (
  lines: Token[][],
  margin?: Map<number, TemplateResult>,
  idPrefix = '',
): TemplateResult =>
  html`<source-lines .lines=${lines} .margin=${margin} .idPrefix=${idPrefix}></source-lines>`;
