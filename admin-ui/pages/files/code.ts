import { html, type TemplateResult } from 'lit';
import type { Token } from '../../../schemas/browse.ts';

export const codeLine = (tokens: Token[]): TemplateResult =>
  html`<code
    >${tokens.map(([text, classes]) => (classes ? html`<span class=${classes}>${text}</span>` : text))}</code
  >`;
