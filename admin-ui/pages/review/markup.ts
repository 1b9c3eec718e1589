import { html, type TemplateResult } from 'lit';
import { guard } from 'lit/directives/guard.js';
import { inertMarkup } from '../files/rendered.ts';

/** A comment or description that the server has rendered and sanitised. */
export const reviewText = (markup: string): TemplateResult =>
  html`<div class="prose">${guard([markup], () => inertMarkup(markup))}</div>`;
